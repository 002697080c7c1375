"""The readers of one table, or of a run of years, from a path, a DataFrame or "soa:ID".

`year` is a year, a year inside a period, or a period's label such as "2017-2019". `sex` is "total", "male" or
"female". `location` is a name or a code. Each may be left out only if the source offers no choice of it.
"""

from cohortsim.arrays import Array
from cohortsim.data.by_age import build_fertility, build_population
from cohortsim.data.headings import FERTILITY, MORTALITY, POPULATION, Kind
from cohortsim.data.labels import Period, parse_sex
from cohortsim.data.life_table import LifeTable
from cohortsim.data.mortality import build_life_table
from cohortsim.data.selection import Selection, as_period
from cohortsim.data.sheets import Source


def read_life_table(
    source: Source, *, year: int | str | None = None, sex: str | None = None, location: str | None = None
) -> LifeTable:
    """Read a table with ages and one of qx, mx or lx, graduated to single ages and closed at the top."""
    selection, period = _one_year(source, MORTALITY, year, location)
    return build_life_table(selection.schedule(period, sex))


def read_life_tables(
    source: Source,
    *,
    first: int | None = None,
    last: int | None = None,
    sex: str | None = None,
    location: str | None = None,
) -> dict[float, LifeTable]:
    """Read the tables of every year from `first` to `last`, by central date: 2005 is 2005.5."""
    selection = Selection([source], MORTALITY, location, _year(first), _year(last))
    return {period.date: build_life_table(selection.schedule(period, sex)) for period in selection.periods()}


def read_fertility(source: Source, *, year: int | str | None = None, location: str | None = None) -> Array:
    """Read births per woman per year at ages 0 to 59. They add to the total fertility rate."""
    selection, period = _one_year(source, FERTILITY, year, location)
    return build_fertility(selection.schedule(period))


def read_fertilities(
    source: Source, *, first: int | None = None, last: int | None = None, location: str | None = None
) -> dict[float, Array]:
    """Read fertility by age for every year from `first` to `last`, by central date."""
    selection = Selection([source], FERTILITY, location, _year(first), _year(last))
    return {period.date: build_fertility(selection.schedule(period)) for period in selection.periods()}


def read_population(
    source: Source, *, year: int | str | None = None, sex: str | None = None, location: str | None = None
) -> Array:
    """Read persons at ages 0 to 120. If the source has no "total", that is the sum of the sexes."""
    selection, period = _one_year(source, POPULATION, year, location)
    if parse_sex(str(sex)) == "total" and selection.sexes(period) == ["female", "male"]:
        female, male = (build_population(selection.schedule(period, part)) for part in ("female", "male"))
        return female + male
    return build_population(selection.schedule(period, sex))


def _one_year(
    source: Source, kind: Kind, year: int | str | None, location: str | None
) -> tuple[Selection, Period | None]:
    selection = Selection([source], kind, location, _year(year), _year(year))
    return selection, selection.period(year)


def _year(year: int | str | None) -> int | None:
    return None if year is None else as_period(year).first
