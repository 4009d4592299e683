"""The localization that a format tries to come near to."""

from functools import cached_property

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.export.result import ExportableResult
from ensloc.methods import registry
from ensloc.methods.eol import pool
from ensloc.methods.psd import nearest_psd


class TargetLocalization:
    """A method's factor α on the study's levels, with the sums to which a simpler one is fitted.

    The sums are ``squares``, Σr², and ``products``, α Σr². A least-squares fit to them changes the
    localized correlations as little as it can. For an EOL that is a fit to the reference.
    """

    def __init__(self, result: ExportableResult, method: str, sums: Sums) -> None:
        self.method = registry.named(method)
        self.sums = sums
        self.levels = sums.levels
        self.factor = result.factor(method, sums)
        self.squares = sums.error_sums(after_sec=self.method.after_sec).squares
        self.products = np.nan_to_num(self.factor, nan=1) * self.squares

    @cached_property
    def pooled_squares(self) -> Floats:
        return _as_one_variable(self.squares)

    @cached_property
    def pooled_products(self) -> Floats:
        return _as_one_variable(self.products)

    @cached_property
    def shared_matrix(self) -> Floats:
        """The nearest valid ``[level, level]`` with a unit diagonal that all variables share."""
        squares = self.pooled_squares[0, :, 0]
        products = self.pooled_products[0, :, 0]
        unconstrained = np.nan_to_num(ratio(products, squares))
        return nearest_psd(unconstrained, squares, np.ones(len(unconstrained)))


def for_all_variables(matrix: Floats) -> Floats:
    """A ``[level, level]`` as the factor of every variable pair: ``[1, level, 1, level]``."""
    return matrix[np.newaxis, :, np.newaxis]


def _as_one_variable(sums: Floats) -> Floats:
    """The total over all variable pairs, as ``[1, level, 1, level]``."""
    return pool(sums, "all")[:1, :, :1]
