"""What a format is given: the localization to come near to, and the model to write it for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.export.horizontal import Horizontal
from ensloc.export.options import Options
from ensloc.methods import registry
from ensloc.methods.eol import pool
from ensloc.methods.psd import nearest_psd
from ensloc.study.result import Source


class Wanted:
    """A method's factor α, with the sums to which a simpler one is fitted.

    They are Σr² and α Σr², so the fit changes the localized correlations as little as it can.
    For an EOL that is the same as fitting to the reference.
    """

    def __init__(self, source: Source, method: str, sums: Sums) -> None:
        self.method, self.sums, self.after_sec = method, sums, registry.named(method).after_sec
        self.factor = source.factor(method, sums)
        self.squares = sums.error_sums(after_sec=self.after_sec).squares
        self.products = np.nan_to_num(self.factor, nan=1) * self.squares

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        """``squares`` and ``products``, as if all variables were one."""
        return pool(self.squares, "all")[:1, :, :1], pool(self.products, "all")[:1, :, :1]

    @cached_property
    def shared_matrix(self) -> Floats:
        """The nearest valid factor with a unit diagonal that all variables share."""
        squares, products = (each[0, :, 0] for each in self.pooled)
        target = np.nan_to_num(ratio(products, squares))
        return as_block(nearest_psd(target, squares, np.ones(len(target))))


@dataclass(frozen=True)
class Job:
    source: Source
    options: Options
    levels: Levels  # the model's, in the order of the files
    horizontal: Horizontal | None

    @property
    def horizontal_km(self) -> Floats:
        assert self.horizontal, "a format says whether it needs horizontal lengths"
        return self.horizontal.km

    def onto_model(self, factor: Floats) -> Floats:
        source = self.source
        return matrix_onto(factor, source.levels.weights_onto(self.levels, source.has_data))


def as_block(matrix: Floats) -> Floats:
    """One matrix over the levels, as the factor of every variable pair."""
    return matrix[np.newaxis, :, np.newaxis]
