"""A country's population, mortality, fertility and migration, from a folder of the UN's files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from cohortsim.arrays import Array
from cohortsim.data.by_age import build_fertility, build_fertility_shares, build_population
from cohortsim.data.headings import (
    FERTILITY,
    FERTILITY_SHARES,
    MIGRATION,
    MORTALITY,
    POPULATION,
    SEX_RATIO,
    TOTAL_FERTILITY,
    Kind,
)
from cohortsim.data.labels import Period
from cohortsim.data.mortality import build_life_table
from cohortsim.data.selection import Selection, as_period
from cohortsim.errors import DataError

SEXES = ("female", "male")
_PACKAGE_TABLES = ("popF", "popM", "mxF", "mxM", "percentASFR", "tfr", "tfrprojMed", "sexRatio", "migration")
_DOWNLOADS = {
    # An example of the file's name, and the patterns that find such files, best first.
    "population": (
        "WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv.gz",
        (
            "population.?(by)?.?single.?age",
            "population.?(by)?.?age",
            "population1january.*single",
            "population1j",
        ),
    ),
    "mortality": (
        "WPP2024_Life_Table_Abridged_Medium_2024-2100.csv.gz",
        ("life.?table.?abridged", "life.?table(?!.*both)"),
    ),
    "fertility": ("WPP2024_Fertility_by_Age5.csv.gz", ("fertility.*age.?5", "fertility")),
    "indicators": ("WPP2024_Demographic_Indicators_Medium.csv.gz", ("indicators",)),
}


@dataclass(frozen=True, eq=False)
class Country:
    """The UN's estimates and medium variant for one place. Every date is the centre of its period.

    Sexes run female, male. `population` is (2, 121) persons at the middle of the chosen year. `hazard` is
    (dates, 2, len(AGES)) per year, `fertility` (dates, 60) births per woman per year, `sex_ratio` boys born
    per girl and `migration` net persons per year. The data stop at the date `end`, and came from `files`.
    """

    name: str
    population: Array
    mortality_dates: Array
    hazard: Array
    fertility_dates: Array
    fertility: Array
    sex_ratio_dates: Array
    sex_ratio: Array
    migration_dates: Array
    migration: Array
    end: float
    files: tuple[Path, ...]


def read_country(folder: str | PathLike[str], name: str | int, year: int) -> Country:
    """Read a country from the tables of the wpp2019 R package, or from the UN's own CSV downloads."""
    root = Path(folder).expanduser()
    if not root.is_dir():
        raise DataError(f"{folder}: no such folder. Name the folder that holds the UN's files.")
    year = as_period(year).first
    paths = sorted(path for path in root.iterdir() if path.is_file() and not path.name.startswith("."))
    by_stem = {path.name.split(".")[0]: path for path in paths}
    is_package = any(stem in by_stem for stem in _PACKAGE_TABLES)
    files = _package_files(root, by_stem, year) if is_package else _downloads(root, paths, year)

    place, population = _population(files["population"], name, year)
    life_tables = Selection(files["mortality"], MORTALITY, name)
    hazard = {
        period: np.array([build_life_table(life_tables.schedule(period, sex)).hazard for sex in SEXES])
        for period in life_tables.periods()
    }
    fertility = _fertility(files, name)
    sex_ratio = _series(files["sex_ratio"], SEX_RATIO, name)
    sex_ratio = {period: ratio / 100 if ratio > 10 else ratio for period, ratio in sex_ratio.items()}
    migration = _series(files["migration"], MIGRATION, name)
    migration = {period: net / max(period.last - period.first, 1) for period, net in migration.items()}

    covered = {
        "mortality": [*hazard],
        "fertility": [*fertility],
        "sex_ratio": [*sex_ratio],
        "migration": [*migration],
    }
    return Country(
        place,
        population,
        *_dated(hazard),
        *_dated(fertility),
        *_dated(sex_ratio),
        *_dated(migration),
        end=min(_end(periods, year, files[topic][0]) for topic, periods in covered.items()),
        files=tuple(dict.fromkeys(path for group in files.values() for path in group)),
    )


def _dated(values: Mapping[Period, float | Array]) -> tuple[Array, Array]:
    return np.array([period.date for period in values]), np.array(list(values.values()))


def _end(periods: list[Period], year: int, path: Path) -> float:
    """The date at which the periods end: New Year for single years, mid-year for the UN's five-year ones."""
    first, last = periods[0], periods[-1]
    if not first.first <= year <= last.last:
        raise DataError(
            f"{path} runs from {first.first} to {last.last}, which leaves out {year}. "
            "Add the file that holds that year, or start in another."
        )
    return last.last + (1.0 if last.first == last.last else 0.5)


def _package_files(root: Path, by_stem: dict[str, Path], year: int) -> dict[str, list[Path]]:
    """The wpp2019 tables. Projected populations are opened only to start after the estimates end."""
    projected = "projMed" if year > 2020 and "popFprojMed" in by_stem else ""
    stems = {
        "population": (f"popF{projected}", f"popM{projected}"),
        "mortality": ("mxF", "mxM"),
        "fertility": ("percentASFR",),
        "tfr": ("tfr", "tfrprojMed"),
        "sex_ratio": ("sexRatio",),
        "migration": ("migration",),
    }
    if missing := [f"{stem}.txt" for group in stems.values() for stem in group if stem not in by_stem]:
        raise DataError(
            f"{root} lacks {', '.join(missing)}. Copy the whole data folder of the wpp2019 package."
        )
    if projected:
        stems["population"] += tuple(stem for stem in ("popF", "popM") if stem in by_stem)
    return {topic: [by_stem[stem] for stem in group] for topic, group in stems.items()}


def _downloads(root: Path, paths: list[Path], year: int) -> dict[str, list[Path]]:
    """The UN's CSV files, known by their names. Of a packed and an unpacked copy, one is read."""
    unwanted = r"(?i)notes|percent|other.?variants|exposure|\.(?!csv|gz|zip|parquet)\w+$"
    usable = {path.name.split(".")[0]: path for path in paths[::-1] if not re.search(unwanted, path.name)}
    if len(revisions := {stem[:7] for stem in usable if re.match(r"WPP\d{4}", stem)}) > 1:
        raise DataError(f"{root} mixes {' and '.join(sorted(revisions))}. Keep one revision in the folder.")
    found = {}
    for topic, (_, patterns) in _DOWNLOADS.items():
        matches = ([p for p in usable.values() if re.search(f"(?i){each}", p.name)] for each in patterns)
        found[topic] = sorted(next(filter(None, matches), []))
    if missing := [
        f"{topic} (such as {_DOWNLOADS[topic][0]})" for topic, files in found.items() if not files
    ]:
        raise DataError(
            f"{root} has no file of {' or of '.join(missing)}. Download from population.un.org/wpp, "
            "or name the data folder of the wpp2019 package."
        )
    indicators = found.pop("indicators")
    timely = [path for path in found["population"] if _may_hold(path, year) or _may_hold(path, year + 1)]
    return found | {
        "population": timely or found["population"],
        "sex_ratio": indicators,
        "migration": indicators,
    }


def _may_hold(path: Path, year: int) -> bool:
    span = re.search(r"(\d{4})-(\d{4})", path.name)
    return span is None or int(span[1]) <= year <= int(span[2])


def _population(files: list[Path], name: str | int, year: int) -> tuple[str, Array]:
    """The place's name and its mid-year population: from counts on 1 January, the mean of two years."""
    years = [year, year + 1] if "january" in files[0].name.lower() else [year]
    selection = Selection(files, POPULATION, name, years[0], years[-1])
    counts = [
        [build_population(selection.schedule(selection.period(y), sex)) for sex in SEXES] for y in years
    ]
    return selection.place, np.mean(counts, axis=0)


def _fertility(files: dict[str, list[Path]], name: str | int) -> dict[Period, Array]:
    if "tfr" not in files:
        rates = Selection(files["fertility"], FERTILITY, name)
        return {period: build_fertility(rates.schedule(period)) for period in rates.periods()}
    shares = Selection(files["fertility"], FERTILITY_SHARES, name)
    totals = _series(files["tfr"], TOTAL_FERTILITY, name)
    return {period: tfr * build_fertility_shares(shares.schedule(period)) for period, tfr in totals.items()}


def _series(files: list[Path], kind: Kind, name: str | int) -> dict[Period, float]:
    """One number for each period, in persons if the file counts thousands."""
    selection, measure = Selection(files, kind, name), kind.measures[0]
    series = {}
    for period in selection.periods():
        schedule = selection.schedule(period)
        series[period] = float(schedule.column(measure)[0]) / schedule.units.get(measure, 1)
        if not series[period] > (-np.inf if kind is MIGRATION else 0):
            raise schedule.error(f"{kind.name} is missing or impossible. Correct it.")
    return series
