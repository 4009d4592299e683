"""Localization lengths from one ensemble, after Destouches et al. (2021): moments in, profiles out.

Arrays over separation classes are ``[class, level, level]``, and lengths are Daley lengths.
"""
