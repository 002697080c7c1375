"""Readers: users' demographic files in, tables on one age grid out."""

from cohortsim.data.life_table import AGES, LifeTable, life_expectancy
from cohortsim.data.readers import read_life_table

__all__ = ["AGES", "LifeTable", "life_expectancy", "read_life_table"]
