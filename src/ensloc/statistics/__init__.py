"""Reduce an ensemble's columns to sums. No files and no Prefect here."""
