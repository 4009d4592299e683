"""GSI's ``hybens_info``, and the modes that its EnKF reads from ``vlocal_eig.dat``.

EnVar and the EnKF read the same columns of ``hybens_info`` but mean other lengths by the vertical
one, so each gets a file of its own.
"""

from pathlib import Path

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import PRESSURE
from ensloc.export.formats.base import Format
from ensloc.export.formats.matrix import truncation_note
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import profile_onto
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import number
from ensloc.methods.modes import modes_of
from ensloc.methods.taper_shapes import GASPARI_COHN, GAUSSIAN, gaspari_cohn
from ensloc.methods.tapers import symmetric_profile, symmetric_taper, taper_by_point
from ensloc.verification.folds import AppliedFactor

_ENKF_PER_HALF_WIDTH = 2 * 0.388  # the EnKF divides by 0.388 to get the vertical support
_STATIC_WEIGHT = 0  # the weights are not diagnosed, but their columns must be there
_ENSEMBLE_WEIGHT = 1


class Gsi(Format):
    title = "GSI"
    coordinate = PRESSURE
    convention = (
        f"From the surface up, in km and (negative) {coordinate.distance_name}. EnVar takes the "
        "Daley lengths of a Gaussian (support/3.651). The EnKF takes Gaspari-Cohn's support/3.651 "
        "horizontally, and support/2.577 vertically."
    )
    usual_output = "gsi"
    options = ("horizontal_length", "variance")
    horizontal = "per level"
    is_always_surface_first = True

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        squares = target.pooled_squares
        products = target.pooled_products
        daley_lengths = symmetric_profile(GAUSSIAN, target.levels, squares, products)
        self._envar_lengths = self._as_gsi_reads(daley_lengths)
        half_widths = taper_by_point(GASPARI_COHN, target.levels, squares, products).length[0]
        self._enkf_lengths = self._as_gsi_reads(_ENKF_PER_HALF_WIDTH * half_widths)
        matrix = request.matrix_onto_model(target.shared_matrix)
        self._modes = modes_of(matrix).leading(request.options.variance_to_keep)
        # Scaled so that the leading modes have the whole matrix's trace.
        self._root = self._modes.root / np.sqrt(self._modes.variance_kept[-1])

        distance = request.levels.distances
        enkf_half_widths = self._enkf_lengths[:, np.newaxis] / _ENKF_PER_HALF_WIDTH
        tapers = {
            "in EnVar": symmetric_taper(GAUSSIAN, distance, self._envar_lengths),
            "in the EnKF": gaspari_cohn(distance, enkf_half_widths),
            "with vlocal_eig.dat": self._root @ self._root.T,
        }
        self.applied = {
            use: AppliedFactor(for_all_variables(taper), request.levels)
            for use, taper in tapers.items()
        }
        self.notes = [
            "EnVar reads hybens_info with readin_localization = .true. and a negative s_ens_v. "
            "The weights are not diagnosed, so leave readin_beta off.",
            "Give the EnKF hybens_info.enkf under the name hybens_info, or vlocal_eig.dat with "
            "modelspace_vloc = .true.",
            truncation_note(self._modes),
        ]

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        km = self.request.horizontal_km
        # GSI reads a known number of lines, so comments can follow them.
        comment = header.comment("#")
        return {
            output / "hybens_info": hybens_info(km, self._envar_lengths) + comment,
            output / "hybens_info.enkf": hybens_info(km, self._enkf_lengths) + comment,
            output / "vlocal_eig.dat": self._vlocal_eig() + comment,
        }

    def _as_gsi_reads(self, profile: Floats) -> Floats:
        """Vertical lengths on the model's levels, rounded as in ``hybens_info``."""
        lengths = profile_onto(profile, self.target.levels, self.request.levels)
        # A level that only the left-out cycle has data on stays unlocalized.
        lengths = np.nan_to_num(lengths, nan=np.inf)
        return -np.array([float(_vertical_entry(length)) for length in lengths])

    def _vlocal_eig(self) -> str:
        """A line on the truncation, then each mode's eigenvalue and its value on each level."""
        eigenvalues = self._modes.eigenvalues
        variance_kept = self._modes.variance_kept[-1]
        # GSI only prints this.
        typical_support = 2 * float(np.median(self._enkf_lengths)) / _ENKF_PER_HALF_WIDTH
        lines = [f"{len(eigenvalues)} {variance_kept:.6f} {number(typical_support)}\n"]
        for eigenvalue, mode in zip(eigenvalues, self._root.T, strict=True):
            lines.extend(f"{value:.10e}\n" for value in (eigenvalue, *mode))
        return "".join(lines)


def hybens_info(horizontal_km: Floats, vertical_lengths: Floats) -> str:
    """Each line reads alike as (F8.1,3x,F8.3,F8.4,3x,F8.4) and as (F8.1,3x,F5.1,2(3x,F8.4))."""
    lines = [f"{len(horizontal_km):4d}\n"]
    weights = f"{_STATIC_WEIGHT:8.4f}   {_ENSEMBLE_WEIGHT:8.4f}"
    for km, length in zip(horizontal_km, vertical_lengths, strict=True):
        horizontal = "?" if np.isnan(km) else f"{km:.1f}"
        lines.append(f"{horizontal:>8}   {_vertical_entry(length)}   {weights}\n")
    return "".join(lines)


def _vertical_entry(length: float) -> str:
    """The negative length, with as many digits as fit in the five columns that both readers see."""
    length = min(max(length, 0.001), 99.9)
    candidates = (f"-{length:.{digits}f}".replace("-0.", "-.") for digits in (3, 2, 1))
    return next(text for text in candidates if len(text) == 5)
