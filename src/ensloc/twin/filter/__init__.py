"""The cycling ensemble filter. It knows no files and no Dask.

``cycling`` takes a run through its cycles, and ``eakf`` is the analysis.
"""
