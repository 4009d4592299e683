"""Methods that the sums cannot fit or score, and that work on a sample of whole columns instead.

Each has ``fit``, from a ``Training`` to plain arrays, and ``apply``, from those arrays and some
``Subsamples`` to their corrected correlations. Points are variables × levels, flattened.
"""
