"""What the formats share that hold a factor for every pair of points."""

from functools import cached_property

import numpy as np

from ensloc.core.errors import counted
from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.job import Job, Wanted
from ensloc.methods.modes import ROUNDING, Modes, modes_of
from ensloc.methods.psd import repaired


class WholeMatrix(Format):
    convention = "A factor on the sample correlation of each pair of points; levels in hPa."

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        factor, repair = wanted.factor, job.options.repair
        if repair:
            factor = repaired(factor, wanted.squares, unit_diagonal=repair == "unit")
        self.factor = job.onto_model(factor)
        self._matrix = self.factor.reshape(np.prod(self.factor.shape[:2]), -1)
        self.applied = {"as exported": Applied(self.factor, job.levels)}
        if self.modes is None:
            self.notes = [
                f"The matrix {self._flaw}, so it has no square root. --repair own makes it valid, "
                "and --repair unit does so with a unit diagonal."
            ]
            return
        self.notes = ["The matrix is positive semi-definite."]
        if "variance" in self.options:
            leading = self.modes.leading(job.options.variance_to_keep)
            root = leading.restored_root
            truncated = (root @ root.T).reshape(self.factor.shape)
            self.applied["truncated"] = Applied(truncated, job.levels)
            self.notes.append(truncation_note(leading))

    @cached_property
    def modes(self) -> Modes | None:
        return None if self._flaw else modes_of(self._matrix)

    @cached_property
    def _flaw(self) -> str:
        if np.isnan(self._matrix).any():
            return "has pairs without data"
        if not np.allclose(self._matrix, self._matrix.T, rtol=0, atol=ROUNDING):
            return "is not symmetric"
        lowest = np.linalg.eigvalsh(self._matrix)[0]
        return f"has an eigenvalue of {lowest:.2g}" if lowest < -ROUNDING else ""


def truncation_note(leading: Modes) -> str:
    return (
        f"The truncation keeps {100 * leading.variance_kept[-1]:.1f} % of the variance in "
        f"{counted(len(leading.eigenvalues), 'mode')}. --variance chooses the share."
    )
