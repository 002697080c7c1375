"""From a source's qx, lx or mx to a `LifeTable`."""

from dataclasses import replace

import numpy as np

from cohortsim.arrays import Array
from cohortsim.data.graduation import (
    LEAST_HAZARD,
    extend_hazard,
    graduate_hazard,
    split_first_year,
    usual_infant_age,
    years_lived,
)
from cohortsim.data.life_table import TOP_AGE, LifeTable
from cohortsim.data.schedule import Schedule

OLD_AGE = 80
"""From this age on, a missing or wild rate ends the usable table. Below it, a missing rate is an error."""
SHORTEST_TABLE = 70
"""Rates must reach this age before they can be extended."""
INFANT_SHARE = 0.75
"""Of a first age group's cumulative hazard, where the group is wider than a year."""
SOURCES = ("qx", "mx", "lx", "px")
"""The columns that can give a hazard, best first. Survivors are usually rounded, so they follow the rates."""


def build_life_table(schedule: Schedule) -> LifeTable:
    """Graduate, close and describe one schedule of mortality."""
    if schedule.start[0] != 0:
        raise schedule.error(f"the table starts at age {schedule.start[0]:g}. Use one that starts at birth.")
    schedule = _check_namesakes(schedule)
    measure = next((name for name in SOURCES if not np.isnan(schedule.column(name)).all()), None)
    if measure is None and not np.isnan(schedule.column("Lx")).all():
        raise schedule.error(
            'Lx means person-years, which are not enough. If these are survivors, head them "lx".'
        )
    if measure is None:
        raise schedule.error("every rate is missing. Choose another year.")
    notes = list(schedule.notes)
    values = _in_natural_units(schedule, measure, notes)
    rates = _group_rates(schedule, measure, values)
    usable = _count_usable(schedule, measure, rates)
    edges = np.append(schedule.start[:usable], schedule.end[usable - 1])
    rates = np.maximum(rates[:usable], LEAST_HAZARD)
    if edges[1] > 1:
        notes.append(f"{INFANT_SHARE:.0%} of the mortality below age {edges[1]:g} was put in the first year.")
        edges, rates = _part_infancy(edges, rates, central=measure == "mx")

    hazard = graduate_hazard(edges, rates, central=measure == "mx")[: TOP_AGE + 1].copy()
    if len(edges) - 1 < edges[-1]:
        notes.append("Age groups were graduated to single ages, keeping each group's mortality.")
    infant_age = _infant_age(schedule, hazard[0], notes)
    if measure == "mx" and schedule.end[0] == 1:
        hazard[0] = -np.log1p(-min(rates[0] / (1 + (1 - infant_age) * rates[0]), 0.99))
    if len(hazard) <= TOP_AGE:
        expectancy = _closing_expectancy(schedule, usable, hazard, values if measure == "mx" else None)
        scaled = f", scaled to the source's {expectancy:.2f} years of life left" if expectancy else ""
        notes.append(f"From age {len(hazard)} the hazard is a logistic extension{scaled}.")
        hazard = np.append(hazard, extend_hazard(hazard, expectancy))

    table = LifeTable(
        np.append(split_first_year(hazard[0], infant_age), hazard[1:]),
        source=schedule.source,
        year=schedule.year,
        sex=schedule.sex,
        location=schedule.location,
        column=measure,
        notes=tuple(notes),
        stated_e0=_stated_expectancy(schedule, 0),
        stated_e65=_stated_expectancy(schedule, 65),
    )
    if table.stated_e0 is not None and abs(table.life_expectancy() - table.stated_e0) > 1:
        raise schedule.error(
            f"{measure} gives a life expectancy of {table.life_expectancy():.2f}, but the table states "
            f"{table.stated_e0:g}. Check the headings and units of these two columns."
        )
    return table


def _check_namesakes(schedule: Schedule) -> Schedule:
    """An "Lx" that starts at a round radix means survivors; an "Ex" beyond any lifespan means exposure."""
    columns = dict(schedule.columns)
    if "lx" not in columns and schedule.column("Lx")[0] in 10.0 ** np.arange(8):
        columns["lx"] = columns.pop("Lx")
    if np.any(schedule.column("ex") > 200):
        del columns["ex"]
    return replace(schedule, columns=columns)


def _in_natural_units(schedule: Schedule, measure: str, notes: list[str]) -> Array:
    """Undo "per 1,000": as the heading says, or where nothing else can explain old-age rates above 100."""
    values = schedule.column(measure)
    if measure == "lx":
        return values
    unit = schedule.units.get(measure, 1.0)
    old = values[(schedule.start >= 50) & (schedule.start < 100) & ~np.isnan(values)]
    if measure not in schedule.units and old.size and np.median(old) > 1:
        unit = 1e3 if 100 < old.max() <= 1500 else 1e5 if 1e4 < old.max() <= 1.5e5 else 1.0
    elif unit != 1 and old.size and old.max() <= 1:
        notes.append(f"{measure} is too small to be per {unit:,.0f}, so it was read as it stands.")
        unit = 1.0
    if unit != 1:
        notes.append(f"{measure} was read as per {unit:,.0f}.")
    return values / unit


def _group_rates(schedule: Schedule, measure: str, values: Array) -> Array:
    """Each group's mx, or else its mean hazard: infinite if all die, NaN if unknown."""
    previous = np.append(np.inf, values[:-1])
    ceiling = {"lx": previous, "mx": np.where(schedule.start < OLD_AGE, 2, np.inf)}.get(measure, 1)
    for row in np.flatnonzero((values < 0) | (values > ceiling))[:1]:
        fix = (
            "Survivors cannot rise."
            if measure == "lx"
            else f'If it is per 1,000, head it "{measure} per 1000".'
        )
        raise schedule.error(
            f"{measure} cannot be {values[row]:g}. {fix if values[row] > 0 else 'Correct it.'}", row
        )
    if measure == "mx":
        return values
    with np.errstate(all="ignore"):
        surviving = {"qx": 1 - values, "px": values, "lx": np.append(values[1:], np.nan) / values}[measure]
        return -np.log(surviving) / (schedule.end - schedule.start)


def _count_usable(schedule: Schedule, measure: str, rates: Array) -> int:
    """How many leading groups are closed and have a believable rate."""
    old = schedule.start >= OLD_AGE
    unusable = ~np.isfinite(rates) | np.isinf(schedule.end) | (old & (rates <= 0))
    if measure == "mx" and len(rates) > 3:
        recent = np.append(rates[:3], np.convolve(rates, np.ones(3) / 3, "valid")[:-1])
        single = schedule.end - schedule.start == 1
        unusable |= (schedule.start >= 90) & single & ((rates > 2 * recent) | (rates < recent / 2))
    usable = int(np.argmax(np.append(unusable, True)))
    reached = schedule.end[usable - 1] if usable else 0
    if reached < OLD_AGE and np.isfinite(rates[usable + 1 :]).any():
        raise schedule.error(f"{measure} is missing or leaves nobody alive. Fill in or correct it.", usable)
    if reached < SHORTEST_TABLE or usable < 3:
        raise schedule.error(
            f"{measure} stops at age {reached:g}, too early to extend. "
            f"Use a table that reaches age {SHORTEST_TABLE} in three age groups or more."
        )
    return usable


def _part_infancy(edges: Array, rates: Array, *, central: bool) -> tuple[Array, Array]:
    """Give the first year a group of its own. Children who die in the first group live about a year."""
    width, rate = edges[1], rates[0]
    total = np.log((1 + (width - 1) * rate) / max(1 - rate, 0.01)) if central else width * rate
    parts = [INFANT_SHARE * total, (1 - INFANT_SHARE) * total / (width - 1)]
    return np.insert(edges, 1, 1.0), np.append(parts, rates[1:])


def _infant_age(schedule: Schedule, infant_hazard: float, notes: list[str]) -> float:
    """Mean age at infant death: the source's a0, or what its L0 implies, or else the usual one."""
    if schedule.end[0] == 1:
        born, left = schedule.column("lx")[:2]
        implied = (schedule.column("Lx")[0] - left) / (born - left) if born > left else np.nan
        for stated in (schedule.column("ax")[0], implied):
            if 0 < stated < 1:
                return float(stated)
    notes.append("Infant deaths fall early in the first year, by the rule of Andreev and Kingkade (2015).")
    return usual_infant_age(infant_hazard)


def _closing_expectancy(
    schedule: Schedule, row: int, hazard: Array, death_rates: Array | None
) -> float | None:
    """The source's life expectancy where its usable rates end, if it has one."""
    if row == len(schedule.start):
        # The last row is closed: take away the years lived within it.
        within = hazard[int(schedule.start[-1]) :]
        beyond = schedule.column("ex")[-1] - years_lived(within).sum()
        return float(beyond * np.exp(within.sum())) if 0.5 < beyond < 100 and within.sum() < 2 else None
    candidates = [schedule.column("ex")[row]]
    if np.isinf(schedule.end[row]):
        rate = (schedule.column("mx") if death_rates is None else death_rates)[row]
        alive = schedule.column("lx")[row]
        candidates += [
            1 / rate if rate > 0 else np.nan,
            schedule.column("Lx")[row] / alive if alive > 0 else np.nan,
        ]
    return next((float(years) for years in candidates if 0.1 < years < 1000), None)


def _stated_expectancy(schedule: Schedule, age: int) -> float | None:
    stated = schedule.column("ex")[schedule.start == age]
    return float(stated[0]) if stated.size and np.isfinite(stated[0]) else None
