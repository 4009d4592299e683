"""GSI's ``hybens_info``, and the modes that its EnKF reads from ``vlocal_eig.dat``.

EnVar and the EnKF read the same columns of ``hybens_info`` but mean other lengths by them, so each
gets a file of its own.
"""

from pathlib import Path

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.formats.matrix import truncation_note
from ensloc.export.job import Job, Wanted, as_block
from ensloc.export.levels import profile_onto
from ensloc.export.stamp import Content, Stamp, number
from ensloc.methods.modes import modes_of
from ensloc.methods.taper_shapes import (
    GASPARI_COHN,
    GAUSSIAN,
    HALF_WIDTH_PER_DALEY_LENGTH,
    gaspari_cohn,
)
from ensloc.methods.tapers import symmetric_profile, symmetric_taper, taper_by_point

_ENKF_PER_HALF_WIDTH = 2 * 0.388  # the EnKF divides by 0.388 to get the support


class Gsi(Format):
    title = "GSI"
    convention = (
        "From the surface up, in km and (negative) ln p. EnVar takes the Daley lengths of a "
        "Gaussian (support/3.651). The EnKF takes Gaspari-Cohn's support/2.577."
    )
    usual_output = "gsi"
    options = ("horizontal_length", "variance")
    horizontal = "per level"
    follows_model_order = False

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        study_levels, distance = wanted.sums.levels, job.levels.distances

        def as_read(profile: Floats) -> Floats:
            # A level that only the left-out cycle has data on stays unlocalized.
            lengths = np.nan_to_num(profile_onto(profile, study_levels, job.levels), nan=np.inf)
            return -np.array([float(_vertical_field(length)) for length in lengths])

        self._envar = as_read(symmetric_profile(GAUSSIAN, study_levels, *wanted.pooled))
        half_widths = taper_by_point(GASPARI_COHN, study_levels, *wanted.pooled).length[0]
        self._enkf = as_read(_ENKF_PER_HALF_WIDTH * half_widths)
        self._modes = modes_of(job.onto_model(wanted.shared_matrix)[0, :, 0]).leading(
            job.options.variance_to_keep
        )
        self._root = self._modes.root / np.sqrt(self._modes.variance_kept[-1])
        tapers = {
            "in EnVar": symmetric_taper(GAUSSIAN, distance, self._envar),
            "in the EnKF": gaspari_cohn(distance, self._enkf[:, np.newaxis] / _ENKF_PER_HALF_WIDTH),
            "with vlocal_eig.dat": self._root @ self._root.T,
        }
        self.applied = {use: Applied(as_block(each), job.levels) for use, each in tapers.items()}
        self.notes = [
            "EnVar reads hybens_info with readin_localization = .true. and a negative s_ens_v. "
            "The weights are not diagnosed, so leave readin_beta off.",
            "Give the EnKF hybens_info.enkf under the name hybens_info, or vlocal_eig.dat with "
            "modelspace_vloc = .true.",
            truncation_note(self._modes),
        ]

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        km = self.job.horizontal_km
        enkf_km = _ENKF_PER_HALF_WIDTH * HALF_WIDTH_PER_DALEY_LENGTH * km
        typical_support = (
            2 * float(np.median(self._enkf)) / _ENKF_PER_HALF_WIDTH
        )  # GSI only prints it
        modes = [
            f"{self._root.shape[1]} {self._modes.variance_kept[-1]:.6f} {number(typical_support)}",
            *(f"{value:.10e}" for value in np.vstack([self._modes.eigenvalues, self._root]).T.flat),
        ]
        # GSI reads a known number of lines, so there is room for comments after them.
        comment = stamp.comment("#")
        return {
            output / "hybens_info": _hybens_info(km, self._envar) + comment,
            output / "hybens_info.enkf": _hybens_info(enkf_km, self._enkf) + comment,
            output / "vlocal_eig.dat": "\n".join([*modes, comment]),
        }


def _hybens_info(horizontal: Floats, vertical: Floats) -> str:
    """Each line reads alike as (F8.1,3x,F8.3,F8.4,3x,F8.4) and as (F8.1,3x,F5.1,2(3x,F8.4))."""
    lines = [
        f"{km:8.1f}   {_vertical_field(length)}   {0:8.4f}   {1:8.4f}\n".replace("nan", "  ?")
        for km, length in zip(horizontal, vertical, strict=True)
    ]
    return f"{len(lines):4d}\n{''.join(lines)}"


def _vertical_field(length: float) -> str:
    """As many digits as the five columns hold that both readers see."""
    length = min(max(length, 0.001), 99.9)
    texts = (f"-{length:.{digits}f}".replace("-0.", "-.") for digits in (3, 2, 1))
    return next(text for text in texts if len(text) == 5)
