"""The localization methods: sums in, factors out. No files, no Dask and no Prefect here."""
