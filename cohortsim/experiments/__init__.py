"""Replicates, sweeps, comparisons and validation, on local processes or on Dask."""
