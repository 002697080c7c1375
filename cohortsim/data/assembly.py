"""From the kept rows of text to a `Schedule`: numbers parsed, ages sorted and checked for gaps."""

from dataclasses import replace

import numpy as np

from cohortsim.arrays import Array
from cohortsim.data.headings import FERTILITY, FERTILITY_SHARES, Kind
from cohortsim.data.labels import Age
from cohortsim.data.numbers import decimal_mark, is_missing, readings
from cohortsim.data.scan import Block, Key, is_medium
from cohortsim.data.schedule import Schedule
from cohortsim.errors import DataError


def assemble(key: Key, blocks: list[Block], kind: Kind) -> Schedule:
    """One schedule from all the rows with this key. An age may come twice only with the same numbers."""
    found: dict[int, tuple[str, int, Age, dict[str, float]]] = {}
    for block in blocks:
        for (line, age, _), numbers in zip(block.rows, _parse(block, kind), strict=True):
            source, earlier_line, earlier_age, earlier = found.setdefault(
                age.start, (block.source, line, age, {})
            )
            if age != earlier_age or any(earlier.setdefault(name, x) != x for name, x in numbers.items()):
                elsewhere = f" of {source}" if source != block.source else ""
                raise DataError(
                    f"{block.source}, line {line}: age {age.start} is also on line {earlier_line}"
                    f"{elsewhere}, with other numbers. Remove one, or add a column of year, sex or location."
                )
    _, lines, ages, values = zip(*(found[start] for start in sorted(found)), strict=True)
    columns = [column for block in blocks for column in block.columns]
    start = np.array([age.start for age in ages], dtype=float)
    schedule = Schedule(
        blocks[0].source,
        start=start,
        end=start + 1,
        columns={c.measure: np.array([row.get(c.measure, np.nan) for row in values]) for c in columns},
        units={column.measure: column.unit for column in columns if column.unit},
        lines=lines,
        year=key.period.label if key.period else None,
        sex=key.sex,
        location=key.place or None,
        notes=() if is_medium(key.variant) else (f"The source's only variant is {key.variant}.",),
    )
    return replace(schedule, end=_group_ends(schedule, ages, kind)) if kind.by_age else schedule


def _parse(block: Block, kind: Kind) -> list[dict[str, float]]:
    """Each row's numbers by measure, without the missing ones."""
    parsed: list[dict[str, float]] = [{} for _ in block.rows]
    for column in block.columns:
        cells = [row[column.position] for _, _, row in block.rows]
        options = [readings(cell) for cell in cells]
        mark = decimal_mark(options) or block.decimal_mark or _mark_beside_whole_numbers(cells)
        if column.measure == "lx" and all(len(set(option.values())) == 2 for option in options):
            mark = mark or "."  # Only the ratios of survivors matter, and they are the same either way.
        for (line, _, _), cell, option, numbers in zip(block.rows, cells, options, parsed, strict=True):
            where = f"{block.source}, line {line}: {column.measure} is {cell!r}"
            if len(set(option.values())) > 1 and mark is None:
                raise DataError(
                    f"{where}, which could be {option['.']:g} or {option[',']:g}. "
                    "Write it without separators of thousands, or with more or fewer than three decimals."
                )
            if option:
                numbers[column.measure] = option.get(mark or "", next(iter(option.values())))
            elif not is_missing(cell) and column.measure not in kind.extras:
                raise DataError(f"{where}, which is not a number. Correct it.")
    return parsed


def _mark_beside_whole_numbers(cells: list[str]) -> str | None:
    """In a column of 99.662 and 515, the point separates thousands: decimals would be written 515.000."""
    separators = {mark for mark in ".," for cell in cells if mark in cell}
    whole = [cell for cell in cells if cell.isdigit() and cell != "0"]
    if len(separators) == 1 and whole and max(map(len, whole)) <= 3:
        return "," if "." in separators else "."
    return None


def _group_ends(schedule: Schedule, ages: tuple[Age, ...], kind: Kind) -> Array:
    """Each group ends where the next starts. Its label, or else the usual grouping, must agree."""
    start, widths = schedule.start, np.diff(schedule.start)
    overlap = (
        sum(age.upper == following for age, following in zip(ages, start[1:], strict=False)) > len(ages) / 2
    )
    for row, (age, width) in enumerate(zip(ages, widths, strict=False)):
        if age.upper is not None:
            fits = age.upper + 1 == start[row + 1] or (overlap and age.upper == start[row + 1])
        else:
            usual = (width in (5, 10) and age.start % 5 == 0) or (age.start, width) == (1, 4)
            regular = widths[row:].min() == width and np.count_nonzero(widths > 1) > 1
            fits = width == 1 or (usual and regular and (width == 5 or 5 not in widths[row - 1 : row]))
        if not fits:
            raise schedule.error(
                f"the next age is {start[row + 1]:g}. Ages must have no gap or overlap.", row
            )
    last, width = ages[-1], widths[-1] if widths.size else 1
    probabilities = schedule.column("qx") / schedule.units.get("qx", 1)
    for row in np.flatnonzero(start == 95).tolist():
        if width > 1 and ages[row].upper is None and probabilities[row] < 0.4:
            raise schedule.error(
                "qx is so low that it must be for single years, not for groups. Give every age, or label the "
                "groups, as in 95-99.",
                row,
            )
    dying = probabilities[-1]
    if last.upper is not None:
        end = last.upper + (not overlap)
    elif dying == 1 or (width > 1 and kind not in (FERTILITY, FERTILITY_SHARES) and np.isnan(dying)):
        end = np.inf
    else:
        end = last.start + width
    return np.append(start[1:], max(end, last.start + 1))
