"""What one replicate of any model leaves behind."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

Columns: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class History:
    """Tables by name, each as equally long columns. A `group` column holds positions in `groups`."""

    tables: dict[str, Columns]
    groups: tuple[str, ...]
    ended: str | None = None  # why the run stopped early, such as "the population died out in 2107"
