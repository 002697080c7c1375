"""Numbers as people write them: decimal points or commas, separators of thousands, marks for none."""

import re
from collections.abc import Iterable

from cohortsim.data.labels import plain

_MISSING = {"", ".", "..", "...", "-", "--", ":", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>"}
_PLAIN_DECIMAL = re.compile(r"0\.\d+|\d{1,30}\.(?:\d\d?|\d{4,})", re.ASCII)
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:(?:,\d\d)*[{separator} '\u2019_]\d{{3}})+|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE](?:-\d{1,3}|\+?0?\d{1,2}))?"
    )
    for mark, separator in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or holds a usual mark for no value."""
    return plain(cell).lower() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it: two for "1,234", none for a word."""
    if _PLAIN_DECIMAL.fullmatch(cell):
        return {".": float(cell)}
    text, divisor = plain(cell), 1
    if text.endswith(("%", "‰")):
        text, divisor = text[:-1].rstrip(), 100 if text.endswith("%") else 1000
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", ".")) / divisor
        for mark, notation in _NOTATIONS.items()
        if notation.fullmatch(text)
    }


def decimal_mark(cells: Iterable[dict[str, float]]) -> str | None:
    """The decimal mark that the readings of some cells prove, if they prove just one."""
    proved = {mark for cell in cells if len(cell) == 1 for mark in cell}
    return proved.pop() if len(proved) == 1 else None
