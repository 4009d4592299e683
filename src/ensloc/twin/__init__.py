"""The mathematics of twin experiments. Like ``methods``, it knows no files and no Dask."""
