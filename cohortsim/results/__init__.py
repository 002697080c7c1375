"""Parquet in and out, and what pandas users call."""

from cohortsim.results.reading import Results, read_results

__all__ = ["Results", "read_results"]
