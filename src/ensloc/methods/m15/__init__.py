"""Localization from one ensemble, after Ménétrier et al. (2015) and Destouches et al. (2021).

Equations, sections and appendices are those of Destouches et al. B is a sample covariance, Ξ a
sample fourth moment, and a star marks their true values.

``vertical`` is the method M15, within a column. The rest diagnoses lengths: ``class_sums`` sums the
moments by separation class, ``raw`` makes a localization of them, ``fit`` and ``acceptance`` give
its profiles of lengths, and ``repeats`` their band. ``taper`` is the method M15-FIT.

Arrays over separation classes are ``[class, level, level]``. Lengths are Daley lengths: horizontal
ones in km, and vertical ones in the units of the levels' ``positions``.
"""
