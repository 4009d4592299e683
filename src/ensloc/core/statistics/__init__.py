"""Reduce an ensemble's columns to sums. No files, no Dask and no Prefect here."""
