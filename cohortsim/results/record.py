"""`run.json`: what was run, from what, and how it ended."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from cohortsim.errors import ResultsError

FORMAT_VERSION = 1


@dataclass
class Record:
    """The keys of `run.json`, which docs/results.md describes."""

    format_version: int = FORMAT_VERSION
    status: str = "running"
    name: str = "scenario"
    seed: int = 0
    replicates: int = 1
    only: list[int] | None = None
    versions: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    agents: dict[str, str] = field(default_factory=dict)
    points: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    failed: list[dict[str, Any]] = field(default_factory=list)
    ended_early: list[dict[str, Any]] = field(default_factory=list)

    @property
    def wanted(self) -> range | list[int]:
        """The replicates to run at each point, in order."""
        return range(self.replicates) if self.only is None else self.only

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, allow_nan=False) + "\n"

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / "run.json"
        try:
            content = json.loads(path.read_bytes())
            version = content["format_version"]
            if version > FORMAT_VERSION:
                raise ResultsError(
                    f"{folder}: has result format {version}, and this cohortsim reads up to "
                    f"{FORMAT_VERSION}; upgrade cohortsim"
                )
            record = cls(**{key.name: content[key.name] for key in fields(cls)})
            if record._is_well_formed():
                return record
        except (FileNotFoundError, NotADirectoryError):
            problem = "has no run.json" if folder.is_dir() else "is not a folder"
            raise ResultsError(f"{folder}: {problem}; give a folder that `cohortsim run` wrote") from None
        except OSError as error:
            raise ResultsError(f"{path}: cannot be read: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            pass
        raise ResultsError(f"{path}: is damaged, or was not written by cohortsim; run the scenario again")

    def _is_well_formed(self) -> bool:
        usual = vars(Record(only=self.only and []))
        return all(type(value) is type(usual[key]) for key, value in vars(self).items())
