"""What the formats share that hold a factor for every pair of points."""

from functools import cached_property

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import counted
from ensloc.export.formats.base import Format
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization
from ensloc.methods.modes import ROUNDING, Modes, modes_of
from ensloc.methods.psd import repaired
from ensloc.verification.folds import AppliedFactor


class WholeMatrix(Format):
    """The method's factor on the model's levels, repaired if that was asked for."""

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        self.convention = (
            "A factor on the sample correlation of each pair of points; "
            f"levels {request.levels.coordinate.in_words}."
        )
        factor = target.factor
        repair = request.options.repair
        if repair:
            factor = repaired(factor, target.squares, unit_diagonal=repair == "unit")
        self.factor = request.factor_onto_model(factor)
        self.applied = {"as exported": AppliedFactor(self.factor, request.levels)}
        points = len(self.factor) * len(request.levels)
        self._matrix = self.factor.reshape(points, points)
        self._flaw = _why_invalid(self._matrix)
        if self._flaw:
            self.notes = [
                f"The matrix {self._flaw}, so it has no square root. --repair own makes it valid, "
                "and --repair unit does so with a unit diagonal."
            ]
        else:
            self.notes = ["The matrix is positive semi-definite."]

    @cached_property
    def modes(self) -> Modes | None:
        """None unless the matrix is positive semi-definite."""
        return None if self._flaw else modes_of(self._matrix)


def _why_invalid(matrix: Floats) -> str | None:
    """Completes "The matrix ...", unless it is positive semi-definite."""
    if np.isnan(matrix).any():
        return "has pairs without data"
    if not np.allclose(matrix, matrix.T, rtol=0, atol=ROUNDING):
        return "is not symmetric"
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest < -ROUNDING:
        return f"has an eigenvalue of {lowest:.2g}"
    return None


def truncation_note(leading: Modes) -> str:
    return (
        f"The truncation keeps {100 * leading.variance_kept[-1]:.1f} % of the variance in "
        f"{counted(len(leading.eigenvalues), 'mode')}. --variance chooses the share."
    )
