"""Readers: users' demographic files in, tables on one age grid out."""

from cohortsim.data.country import Country, read_country
from cohortsim.data.life_table import AGES, LifeTable, life_expectancy
from cohortsim.data.readers import (
    read_fertilities,
    read_fertility,
    read_life_table,
    read_life_tables,
    read_population,
)

__all__ = [
    "AGES",
    "Country",
    "LifeTable",
    "life_expectancy",
    "read_country",
    "read_fertilities",
    "read_fertility",
    "read_life_table",
    "read_life_tables",
    "read_population",
]
