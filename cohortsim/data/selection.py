"""Choosing a place, sex and years from what a source holds. A choice is never guessed and never ignored."""

from collections.abc import Callable, Iterable, Sequence

from cohortsim.data.assembly import assemble
from cohortsim.data.headings import Kind
from cohortsim.data.labels import Period, parse_period, parse_sex
from cohortsim.data.places import suggest
from cohortsim.data.scan import Key, Scan, is_medium
from cohortsim.data.schedule import Schedule
from cohortsim.data.sheets import Source, source_name
from cohortsim.errors import DataError


class Selection:
    """The schedules of one place, from one reading of some sources, for the years `first` to `last`."""

    def __init__(
        self,
        sources: Sequence[Source],
        kind: Kind,
        location: str | int | None,
        first: int | None = None,
        last: int | None = None,
    ) -> None:
        self.name = source_name(sources[0]) + (" (read with the files beside it)" if sources[1:] else "")
        self._first, self._last = first, last
        self._scan = Scan(kind, None if location is None else str(location), _overlaps(first, last))
        for source in sources:
            self._scan.read(source)
        self.place = self._choose_place()
        keys = [key for key in self._scan.blocks if key.place == self.place]
        self._keys = [key for key in keys if is_medium(key.variant)] or keys
        if len(self._scan.variants) > 1 and not all(is_medium(key.variant) for key in self._keys):
            raise self._error(
                f"has the variants {_listed(self._scan.variants)}, but no medium one. Keep just one."
            )

    def period(self, year: int | str | None) -> Period | None:
        """The period that `year` names, or else the one around it whose middle is nearest."""
        periods = sorted(self._scan.periods)
        if year is None:
            if len(periods) > 1:
                raise self._error(f"holds several years: {_years(periods)}. Choose one with year.")
            return periods[0] if periods else None
        if not periods:
            raise self._error(f"states no year, so year {year} cannot apply. Leave it out.")
        wanted = as_period(year)
        if wanted in periods:
            return wanted
        around = [p for p in periods if wanted.label.isdigit() and p.first <= wanted.first <= p.last]
        if not around:
            raise self._error(f"has no year {year}. Choose from {_years(periods)}.")
        distance = min(abs(period.date - wanted.date) for period in around)
        nearest = [period for period in around if abs(period.date - wanted.date) == distance]
        # The UN's five-year periods share their end years, which then belong to the period that they begin.
        if len(nearest) > 1 and nearest[-1].last - nearest[-1].first != 5:
            raise self._error(
                f"has {year} as {_listed(p.label for p in nearest)}. Give one of these as the year."
            )
        return nearest[-1]

    def periods(self) -> list[Period]:
        """The periods of all the years from `first` to `last`, none of which may be missing."""
        held = self._scan.periods
        if not held:
            raise self._error("states no year. Give a table with a year column, or a column for each year.")
        first = min(period.first for period in held) if self._first is None else self._first
        last = max(period.last for period in held) if self._last is None else self._last
        if first > last:
            raise self._error(f"has no years from {first} to {last}. It holds {_years(sorted(held))}.")
        return sorted({period for year in range(first, last + 1) if (period := self.period(year))})

    def sexes(self, period: Period | None) -> list[str]:
        """The sexes that the source states for a period."""
        return sorted({key.sex for key in self._keys if key.period == period and key.sex})

    def schedule(self, period: Period | None, sex: str | None = None) -> Schedule:
        """The numbers of one period and sex."""
        keys: list[Key] = [key for key in self._keys if key.period == period]
        when = f" for {period.label}" if period else ""
        if not keys:
            raise self._error(f"has no rows of {self.place or 'numbers'}{when}. Choose another year.")
        if sex is not None and (self.sexes(period) or parse_sex(str(sex)) != "total"):
            if not (wanted := parse_sex(str(sex))):
                raise DataError(f'sex must be "total", "male" or "female", not {sex!r}.')
            if not self.sexes(period):
                raise self._error(f"states no sex, so sex {sex!r} cannot apply. Leave it out.")
            if not (keys := [key for key in keys if key.sex == wanted]):
                raise self._error(f"has no sex {sex!r}{when}. Choose from {_listed(self.sexes(period))}.")
        elif len({key.sex for key in keys}) > 1:
            raise self._error(f"holds several sexes: {_listed(self.sexes(period))}. Choose one with sex.")
        return assemble(keys[0], [block for key in keys for block in self._scan.blocks[key]], self._scan.kind)

    def _choose_place(self) -> str:
        wanted, places = self._scan.location, self._scan.places
        names = [name for name in places if name]
        if wanted is None or not places:
            if len(places) > 1:
                raise self._error(f"holds several places: {_listed(names)}. Choose one with location.")
            return next(iter(places), "")
        best = [name for name, match in places.items() if match == max(places.values()) > 0]
        if len(best) == 1:
            return best[0]
        if not names:
            raise self._error(f"states no place, so location {wanted!r} cannot apply. Leave it out.")
        if close := best or suggest(wanted, names):
            raise self._error(
                f"has no {'single ' * bool(best)}place {wanted!r}. Did you mean {' or '.join(close)}?"
            )
        raise self._error(f"has no place {wanted!r}. Choose from {_listed(names)}.")

    def _error(self, problem: str) -> DataError:
        return DataError(f"{self.name} {problem}")


def as_period(year: int | str) -> Period:
    """A user's year or period label."""
    period = parse_period(str(year))
    if period is None or (isinstance(year, float) and year != period.first):
        raise DataError(f'{year!r} is not a year such as 2005, or a period such as "2017-2019".')
    return period


def _overlaps(first: int | None, last: int | None) -> Callable[[Period], bool]:
    return lambda period: (first is None or period.last >= first) and (last is None or period.first <= last)


def _listed(choices: Iterable[str], most: int = 12) -> str:
    names = list(choices)
    if len(names) > most:
        return f"{', '.join(names[: most - 2])}, ..., {names[-1]} ({len(names)} in all)"
    return ", ".join(names)


def _years(periods: list[Period]) -> str:
    """The periods, with runs of single years as "1933 to 2022"."""
    runs: list[list[Period]] = []
    for period in periods:
        if runs and f"{period.first - 1} {period.first}" == f"{runs[-1][-1].label} {period.label}":
            runs[-1].append(period)
        else:
            runs.append([period])
    return _listed(f"{run[0].label} to {run[-1].label}" if run[1:] else run[0].label for run in runs)
