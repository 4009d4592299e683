"""The localization methods: sums or columns in, corrections out. No files, Dask or Prefect here.

``registry.py`` lists them. In all of them, a point is one variable at one level. For a pair of
points, r is the correlation in a subsample of n members, R that in the reference ensemble, and α a
factor on r. Arrays over pairs are ``[ref_variable, ref_level, variable, level]``, or
``[point, point]``. Vertical lengths are in the distance of the levels' coordinate.
"""
