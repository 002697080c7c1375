"""Recognising a table from its first rows: where its numbers start, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from textwrap import shorten

from cohortsim.data.headings import FERTILITY, POPULATION, Kind, find_measure, find_unit, is_generic, key_role
from cohortsim.data.labels import Period, find_period, find_sex, parse_age, parse_period, parse_sex, words
from cohortsim.data.numbers import is_missing, readings
from cohortsim.errors import DataError


class NoTableError(DataError):
    """A sheet that holds no table of the kind sought. Another sheet may."""


@dataclass(frozen=True)
class Column:
    """A column of numbers, with the sex, period and unit that its headings state."""

    position: int
    measure: str
    sex: str | None
    period: Period | None
    unit: float | None


@dataclass(frozen=True)
class Layout:
    """`keys` maps each role (age, period, sex, place, code, variant) to the positions of its columns."""

    first_row: int
    width: int
    keys: dict[str, list[int]]
    columns: list[Column]
    titles: list[str]


def recognise(rows: list[list[str]], kind: Kind, name: str, delimiter: str | None) -> Layout:
    """The layout of a sheet that begins with `rows`. Its `name` may say what the numbers are."""
    first_row = _first_data_row(rows, kind)
    headings, titles = _split_header(rows[:first_row], " " if delimiter == " " else ", ")
    if not headings:
        raise NoTableError(f"found no headings for {kind.name}. Put them in a row above the numbers.")
    if rows[first_row][0] == "1" and len(rows[first_row]) == len(headings[-1]) + 1:  # R's row names
        headings = [["row", *row] for row in headings]
    width = max(map(len, headings))
    headings = [row + [""] * (width - len(row)) for row in headings]

    keys: dict[str, list[int]] = {}
    for position, cells in enumerate(zip(*headings, strict=True)):
        roles = [key_role(cell) for cell in cells if cell] or [None]
        if role := "age" if "age" in roles else roles[-1]:
            keys.setdefault(role, []).append(position)
    if "age" not in keys and not any(row[0] for row in headings) and parse_age(rows[first_row][0]):
        keys["age"] = [0]
    columns = _value_columns(headings, keys, kind, [*titles, name])
    if not columns or (kind.by_age and "age" not in keys):
        seen = shorten(", ".join(filter(None, headings[-1])), 150, placeholder=" ...")
        wanted = kind.name if not columns else '"age"'
        raise NoTableError(f"found no column of {wanted} among the headings {seen}. Rename the one to use.")
    return Layout(first_row, width, keys, columns, titles)


def _first_data_row(rows: list[list[str]], kind: Kind) -> int:
    """The first row with an age under an age heading, or with an age first and numbers after it."""
    age_positions: set[int] = set()
    for number, row in enumerate(rows):
        filled = [cell for cell in row if cell]
        if not kind.by_age and any(key_role(cell) for cell in filled):
            return min(number + 1, len(rows) - 1)
        if len(filled) > 2 and [cell.strip("()") for cell in filled] == [
            str(n + 1) for n in range(len(filled))
        ]:
            continue
        ages = {position for position, cell in enumerate(row) if parse_age(cell)}
        numbers = sum(bool(readings(cell)) or is_missing(cell) for cell in filled[1:])
        numeric = numbers > len(filled) / 4 and (age_positions or 0 in ages or numbers > 1)
        if ages and len(filled) > 1 and (ages & age_positions or numeric):
            return number
        age_positions |= {position for position, cell in enumerate(row) if key_role(cell) == "age"}
    raise NoTableError(
        f"found no table of {kind.name} by age. It needs headings, and then a row for each age."
    )


def _split_header(rows: list[list[str]], joint: str) -> tuple[list[list[str]], list[str]]:
    """Tell the rows that head columns from the titles, which speak of the whole table."""

    def is_heading(row: list[str], lowest: bool) -> bool:
        filled = [cell for cell in row if cell]
        if len(filled) == 1:
            return not row[0] or key_role(row[0]) == "age"
        labels = all(len(cell) < 12 and (parse_sex(cell) or parse_period(cell)) for cell in filled)
        return lowest or labels or not row[0] or bool(key_role(row[0]))

    headings: list[list[str]] = []
    titles: list[str] = []
    for row in reversed(rows):
        if not any(row) or (is_total(row) and any(readings(cell) for cell in row)):
            continue
        if is_heading(
            row, lowest=not any(key_role(cell) or find_measure(cell) for r in headings for cell in r)
        ):
            headings.insert(0, row)
        else:
            titles.insert(0, joint.join(cell for cell in row if cell))
    return headings, titles


def is_total(row: list[str]) -> bool:
    """Whether the row sums over ages."""
    return any(words(cell) in ("total", "all ages", "insgesamt") for cell in row) and not any(
        map(key_role, row)
    )


def _value_columns(
    headings: list[list[str]], keys: dict[str, list[int]], kind: Kind, titles: list[str]
) -> list[Column]:
    """Columns that name a measure of this kind, or else those that name only a sex or a year."""
    implied = next(
        filter(None, map(find_measure, titles)), kind.measures[0] if len(kind.measures) == 1 else ""
    )
    # A lone "Total" above the last row is part of a wrapped heading, not a sex.
    sexed = [row is headings[-1] or bool({"male", "female"} & set(map(parse_sex, row))) for row in headings]
    spanned = [*map(_fill_spans, headings[:-1]), headings[-1]]
    named: list[Column] = []
    bare: list[Column] = []
    for position in sorted(set(range(len(headings[0]))).difference(*keys.values())):
        own, cells = [row[position] for row in headings], [row[position] for row in spanned]
        sex = next(
            filter(None, (_heading_sex(cell) for cell, use in zip(cells, sexed, strict=True) if use)), None
        )
        period = next(filter(None, (parse_period(cell) or find_period(cell) for cell in cells[::-1])), None)
        lowest = [cell for cell in own if cell][-1:]
        labelled = any(parse_sex(cell) or parse_period(cell) or is_generic(cell) for cell in lowest)
        measure = next(filter(None, map(find_measure, [*own[::-1], " ".join(own), *cells * labelled])), None)
        if measure or labelled:
            measure = measure or ""
            stated = (find_unit(text, measure or implied) for text in [" ".join(cells), *titles[:-1]])
            unit = next(filter(None, stated), _un_unit(headings[-1], measure or implied))
            (named if measure else bare).append(Column(position, measure or implied, sex, period, unit))
    if any(
        words(cell) in ("n x", "nx") for cell in headings[-1]
    ):  # M(x) and a(x) are then actuarial functions
        named = [column for column in named if column.measure not in ("mx", "ax")]
    if kind is POPULATION and any(column.measure == "population" for column in named):
        named += [replace(column, measure="population") for column in bare if column.sex]
    if kind is FERTILITY and not any(map(find_measure, titles)):  # "Women" alone is a count of them
        bare = [column for column in bare if not column.sex]
    for columns in (named, bare):
        if any(column.measure in kind.measures for column in columns):
            return _settle(
                [column for column in columns if column.measure in kind.measures + kind.extras], kind
            )
    return []


def _heading_sex(cell: str) -> str | None:
    suffix = re.search(r"(?:[ _.]|(?<=[a-z])(?=[FM]))([fmFM])$", cell) if find_measure(cell) else None
    return parse_sex(suffix[1] if suffix else cell) if len(cell) < 60 else find_sex(cell.replace("otal", ""))


def _un_unit(headings: list[str], measure: str) -> float | None:
    """The UN counts people in thousands without saying so. Its own headings give it away."""
    names = {words(cell).replace(" ", "") for cell in headings}
    download = bool(names & {"locid", "agegrp", "agegrpstart", "varid"})
    package = {"countrycode", "name"} <= names and any(map(parse_period, headings))
    return 1e-3 if measure in ("population", "migration") and (download or package) else None


def _fill_spans(row: list[str]) -> list[str]:
    """A heading over several columns stands in the first of them."""
    filled = row[:1]
    for cell in row[1:]:
        filled.append(cell or filled[-1])
    return filled


def _settle(columns: list[Column], kind: Kind) -> list[Column]:
    """Leave one column for each measure, sex and period."""
    if all(column.sex for column in columns if column.measure in kind.measures):
        columns = [column for column in columns if column.sex]
    sexes = {column.sex for column in columns}
    if None in sexes and len(sexes) > 1:
        # "qx, qx male, qx female" is plain. With more measures, a sex may stand over the middle of its own.
        if "total" in sexes or len({column.measure for column in columns}) > 1:
            raise DataError('some columns name a sex and others do not. Head each one, as in "qx male".')
        columns = [replace(column, sex=column.sex or "total") for column in columns]
    settled: dict[tuple[str, str | None, Period | None], Column] = {}
    for column in columns:
        labels = column.sex, column.period
        if column.measure in ("lx", "Lx") and (earlier := settled.get((column.measure, *labels))):
            other = "lx" if column.measure == "Lx" else "Lx"
            if (other, *labels) not in settled and 1 in Counter(c.measure for c in columns).values():
                # Letter case was lost. Survivors come before person-years in every life table.
                settled[("lx", *labels)] = replace(earlier, measure="lx")
                settled[("Lx", *labels)] = replace(column, measure="Lx")
                continue
        earlier = settled.setdefault((column.measure, *labels), column)
        if earlier is not column and column.measure in kind.measures:
            raise DataError(
                f"columns {earlier.position + 1} and {column.position + 1} both hold {column.measure}. "
                "Remove one, or put each one's sex or year in its heading."
            )
    return list(settled.values())
