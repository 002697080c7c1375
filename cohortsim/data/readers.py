"""The public readers."""

from cohortsim.data.life_table import LifeTable
from cohortsim.data.mortality import build_life_table
from cohortsim.data.xtbml import read_xtbml, soa_document


def read_life_table(
    source: str, *, year: int | str | None = None, sex: str | None = None, location: str | None = None
) -> LifeTable:
    """Read the life table "soa:ID"."""
    return build_life_table(read_xtbml(soa_document(source), source))
