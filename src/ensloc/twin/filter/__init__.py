"""The cycling ensemble filter. It knows no files and no Dask."""
