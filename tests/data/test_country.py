"""Made-up folders in the two layouts of the UN's data."""

import numpy as np
import pandas as pd
import pytest

from cohortsim.data import AGES, life_expectancy, read_country
from cohortsim.errors import DataError

ABRIDGED = [0, 1, *range(5, 101, 5)]
GROUPS = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]
SHARES = np.array([5, 20, 30, 25, 14, 5, 1.0])
PLACES = {900: "World", 840: "United States of America", 344: "China, Hong Kong SAR"}


@pytest.fixture
def package(tmp_path, life_table):
    def table(name, columns, **more):
        rows = [
            pd.DataFrame(
                {"country_code": code, "name": place, **more, **columns}, range(len(more.get("age", [0])))
            )
            for code, place in PLACES.items()
        ]
        rows[0][list(columns)] *= 1.5
        pd.concat(rows).to_csv(tmp_path / f"{name}.txt", sep="\t", index=False)

    periods = ["2015-2020", "2020-2025"]
    for sex, level in (("F", 1), ("M", 2)):
        table(f"pop{sex}", {"2015": 1.25, "2020": 10.5 * level}, age=GROUPS)
        table(f"mx{sex}", dict.fromkeys(periods, life_table(ABRIDGED, level).mx), age=ABRIDGED)
    table("percentASFR", dict.fromkeys(periods, SHARES), age=GROUPS[3:10])
    table("tfr", {periods[0]: 2.0, "last.observed": 2018.0})
    table("tfrprojMed", {periods[1]: 1.5})
    table("sexRatio", dict.fromkeys(periods, 1.05))
    table("migration", dict(zip(periods, [50.5, -10.0], strict=True)))
    return tmp_path


@pytest.fixture
def downloads(tmp_path, life_table):
    def table(name, years, frame, variants=("Medium",)):
        keys = [(code, variant, year) for code in PLACES for variant in variants for year in years]
        rows = [
            pd.DataFrame(
                {"LocID": code, "Location": PLACES[code], "Variant": variant, "Time": year}, [0]
            ).merge(frame(year) if variant == "Medium" and code != 900 else frame(year + 50), how="cross")
            for code, variant, year in keys
        ]
        pd.concat(rows).to_csv(tmp_path / f"WPP2024_{name}.csv.gz", index=False, encoding="utf-8-sig")

    sexes = pd.concat(
        life_table(ABRIDGED, n).assign(Sex=sex) for n, sex in ((2, "Male"), (1, "Female"), (1.5, "Total"))
    )
    for span, years in (("1950-2023", [2023]), ("2024-2100", [2024, 2025])):
        table(f"Life_Table_Abridged_Medium_{span}", years, lambda _: sexes.rename(columns={"age": "AgeGrp"}))
        table(
            f"PopulationByAge5GroupSex_Medium_{span}",
            years,
            lambda year: pd.DataFrame(
                {"AgeGrp": GROUPS, "PopMale": year - 2020, "PopFemale": 1, "PopTotal": year - 2019}
            ),
        )
    table(
        "Fertility_by_Age5",
        [2023, 2024, 2025],
        lambda year: pd.DataFrame(
            {"AgeGrp": GROUPS[3:10], "ASFR": SHARES * (year - 2020), "PASFR": SHARES, "Births": 7}
        ),
        variants=("High", "Medium", "Low"),
    )
    indicators = {
        "TPopulation1July": 9,
        "PopSexRatio": 98,
        "TFR": 2,
        "SRB": 105,
        "NetMigrations": -2.5,
        "CNMR": 1,
    }
    table(
        "Demographic_Indicators_Medium",
        [2023, 2024, 2025, 2026],
        lambda year: pd.DataFrame([{"TPopulation1Jan": 9} | ({} if year == 2026 else indicators)]),
    )
    return tmp_path


def test_the_package_tables_become_persons_and_yearly_rates(package, life_table):
    country = read_country(package, "USA", 2020)
    assert country.population.sum(axis=1) == pytest.approx([220_500, 441_000])
    assert country.hazard.shape == (2, 2, len(AGES))
    assert life_expectancy(country.hazard[1]) == pytest.approx(
        [life_table(level=n).ex[0] for n in (1, 2)], abs=0.03
    )
    assert country.fertility.sum(axis=1) == pytest.approx([2, 1.5])
    assert country.fertility[0, 25:30].sum() == pytest.approx(0.6)
    assert country.sex_ratio == pytest.approx([1.05, 1.05])
    assert country.migration == pytest.approx([10_100, -2000])
    assert list(country.mortality_dates) == list(country.migration_dates) == [2018, 2023]
    assert country.end == 2025.5
    assert set(country.files) == set(package.iterdir())


def test_the_downloads_give_the_medium_variant_across_their_files(downloads, life_table):
    country = read_country(downloads, "Hong Kong", 2024)
    assert country.population.sum(axis=1) == pytest.approx([21_000, 84_000])
    assert life_expectancy(country.hazard[2]) == pytest.approx(
        [life_table(level=n).ex[0] for n in (1, 2)], abs=0.03
    )
    assert country.fertility.sum(axis=1) == pytest.approx([1.5, 2, 2.5])
    assert country.sex_ratio == pytest.approx([1.05] * 3)
    assert country.migration == pytest.approx([-2500] * 3)
    assert list(country.fertility_dates) == [2023.5, 2024.5, 2025.5]
    assert country.end == 2026


def test_counts_of_1_january_are_averaged_to_mid_year(downloads):
    for path in list(downloads.glob("*Population*")):
        path.rename(path.with_name(path.name.replace("Population", "Population1January")))
    assert read_country(downloads, "USA", 2023).population[1].sum() == pytest.approx(21 * 3500)


@pytest.mark.parametrize("name", ["United States", "us", "840", 840])
def test_a_country_answers_to_its_common_names_and_codes(package, name):
    assert read_country(package, name, 2020).name == "United States of America"


@pytest.mark.parametrize(
    ("name", "year", "message"),
    [
        ("United Sates of America", 2020, "Did you mean United States of America"),
        ("USA", 2019, "Choose from 2015, 2020"),
    ],
)
def test_a_wrong_name_or_year_gets_the_choices(package, name, year, message):
    with pytest.raises(DataError, match=message):
        read_country(package, name, year)


@pytest.mark.parametrize(
    ("layout", "pattern", "message"),
    [
        ("package", "mxM*", "lacks mxM.txt"),
        ("downloads", "*Fertility*", "no file of fertility .such as WPP2024_Fertility_by_Age5"),
        ("downloads", "*Life_Table*1950*", "leaves out 2023"),
    ],
)
def test_a_missing_file_is_named(request, layout, pattern, message):
    folder = request.getfixturevalue(layout)
    next(folder.glob(pattern)).unlink()
    with pytest.raises(DataError, match=message):
        read_country(folder, "USA", 2020 if layout == "package" else 2023)
