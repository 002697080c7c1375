"""From a source's age groups to fertility and population at single ages."""

import numpy as np

from cohortsim.arrays import Array
from cohortsim.data.graduation import spread_groups, spread_open_group
from cohortsim.data.life_table import TOP_AGE
from cohortsim.data.schedule import Schedule

FERTILE_AGES = 60
LOWEST_TFR, HIGHEST_TFR = 0.1, 15


def build_fertility(schedule: Schedule) -> Array:
    """Births per woman per year at ages 0 to 59."""
    rates = _by_mothers_age(schedule, "asfr") / schedule.units.get("asfr", 1)
    if "asfr" not in schedule.units and rates.sum() > 300:
        rates /= 1000
    if not LOWEST_TFR <= rates.sum() <= HIGHEST_TFR:
        raise schedule.error(
            f"the rates add to {rates.sum():g} children per woman. Give births per woman, or per 1,000 women."
        )
    return rates


def build_fertility_shares(schedule: Schedule) -> Array:
    """The share of a woman's births that falls at each age from 0 to 59."""
    shares = _by_mothers_age(schedule, "pasfr")
    if not shares.any():
        raise schedule.error("every share of fertility is zero. Download the file again.")
    return shares / shares.sum()


def _by_mothers_age(schedule: Schedule, measure: str) -> Array:
    """Spread rates over single ages. An open group at either end is as wide as its neighbour."""
    rates = _complete(schedule, measure)
    if len(rates) < 3:
        raise schedule.error("there are too few ages. Give fertility in three age groups or more.")
    edges = np.append(schedule.start, schedule.end[-1])
    if np.isinf(edges[-1]):
        edges[-1] = 2 * edges[-2] - edges[-3]
    if edges[0] == 0 and edges[1] >= 10:
        edges[0] = max(2 * edges[1] - edges[2], 0)
    single = np.append(np.zeros(int(edges[0])), spread_groups(edges, rates * np.diff(edges)))
    if single[FERTILE_AGES:].any() or single[:8].any():
        raise schedule.error(f"there are births at ages under 8 or over {FERTILE_AGES - 1}. Check the ages.")
    if edges[0] > 20 or edges[-1] < 40:
        raise schedule.error(f"the ages run from {edges[0]:g} to {edges[-1] - 1:g}. Cover 20 to 39 at least.")
    return np.append(single, np.zeros(FERTILE_AGES))[:FERTILE_AGES]


def build_population(schedule: Schedule) -> Array:
    """Persons at ages 0 to 120, the last of which includes anyone older."""
    counts = _complete(schedule, "population") / schedule.units.get("population", 1)
    if schedule.start[0] != 0 or schedule.start[-1] < 60 or len(counts) < 3:
        raise schedule.error(
            f"the ages run from {schedule.start[0]:g} to {schedule.start[-1]:g}. They must cover all ages."
        )
    if not 0 < counts.sum() < 1e11:
        raise schedule.error(f"the population adds to {counts.sum():g} persons. Check its unit.")
    if np.isinf(schedule.end[-1]):
        single = spread_groups(schedule.start, counts[:-1])
        oldest = (
            counts[-1:] if len(single) >= TOP_AGE else spread_open_group(len(single), counts[-1], single[-1])
        )
        single = np.append(single, oldest)
    else:
        single = spread_groups(np.append(schedule.start, schedule.end[-1]), counts)
    return np.bincount(np.minimum(np.arange(len(single)), TOP_AGE), single, TOP_AGE + 1).astype(float)


def _complete(schedule: Schedule, measure: str) -> Array:
    values = schedule.column(measure)
    if np.isnan(values).all():
        raise schedule.error("every value is missing. Choose another year.")
    for row in np.flatnonzero(~(values >= 0))[:1]:
        raise schedule.error(f"{measure} is {'negative' if values[row] < 0 else 'missing'}. Correct it.", row)
    return values
