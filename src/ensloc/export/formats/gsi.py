"""GSI's ``hybens_info``, and the modes that its EnKF reads from ``vlocal_eig.dat``.

EnVar and the EnKF read the same columns of ``hybens_info`` but mean other lengths by the vertical
one, so each gets a file of its own.
"""

from pathlib import Path

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.export.formats.base import Format
from ensloc.export.formats.level_fit import fitted_profile
from ensloc.export.formats.matrix import truncation_note
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import profile_onto
from ensloc.export.request import ExportRequest
from ensloc.export.systems import SYSTEMS
from ensloc.export.systems.gsi_enkf import HALF_WIDTH_PER_VERTICAL_ENTRY
from ensloc.export.systems.hybens_info import ENKF_FILE_NAME, FILE_NAME, HybensInfo
from ensloc.export.systems.recursive_filter import filter_root, longest_in_levels, root_in_ln_p
from ensloc.export.systems.system import SUPPORT_PER_HALF_WIDTH
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import number
from ensloc.methods.modes import modes_of
from ensloc.methods.taper_shapes import (
    GASPARI_COHN,
    GAUSSIAN,
    HALF_WIDTH_PER_DALEY_LENGTH,
    gaspari_cohn,
)
from ensloc.methods.tapers import symmetric_profile, taper_by_point
from ensloc.verification.folds import AppliedFactor

_NAMELIST = """\
! Put this key into the group that gsiparm.anl has. If you have nsclgrp, ngvarloc or naensloc,
! they must be 1. The weights in hybens_info only fill their columns, so readin_beta must be off.
&HYBRID_ENSEMBLE
   readin_localization = .true.,
/
"""


class Gsi(Format):
    system = SYSTEMS["gsi"]
    title = "GSI"
    convention = (
        "From the surface up, in km and in (negative) ln p or (positive) levels. EnVar takes the "
        "Daley lengths of its filters (support/3.651). The EnKF takes Gaspari-Cohn's support/3.651 "
        "horizontally, and support/2.582 vertically."
    )
    usual_output = "gsi"
    options = ("horizontal_length", "variance")
    horizontal = "per level"
    is_always_surface_first = True

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        self._is_in_ln_p = request.levels.coordinate.kind == "pressure"
        self._envar_lengths = self._fitted_for_envar()
        self._enkf_half_widths = self._fitted_for_enkf()
        matrix = request.matrix_onto_model(target.shared_matrix)
        self._modes = modes_of(matrix).leading(request.options.variance_to_keep)
        # Scaled so that the leading modes have the whole matrix's trace.
        self._root = self._modes.root / np.sqrt(self._modes.variance_kept[-1])

        envar_root = self._envar_root(self._envar_lengths)
        tapers: dict[str, Floats] = {"in EnVar": envar_root @ envar_root.T}
        for_enkf = "Give the EnKF vlocal_eig.dat with modelspace_vloc = .true."
        if self._is_in_ln_p:
            half_widths = self._enkf_half_widths[:, np.newaxis]
            tapers["in the EnKF"] = gaspari_cohn(request.levels.distances, half_widths)
            for_enkf += f", or {ENKF_FILE_NAME} under the name {FILE_NAME}."
        tapers["with vlocal_eig.dat"] = self._root @ self._root.T
        self.applied = {
            use: AppliedFactor(for_all_variables(taper), request.levels)
            for use, taper in tapers.items()
        }
        self.notes = [
            f"EnVar reads {FILE_NAME} with readin_localization = .true. The weights are not "
            "diagnosed, so leave readin_beta off.",
            for_enkf,
            truncation_note(self._modes),
        ]

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        km = self.request.horizontal_km[np.newaxis]
        sign = -1 if self._is_in_ln_p else 1
        files: dict[Path, FileContent] = {
            output / self.system.file_name: header.comment("!") + _NAMELIST,
            output / FILE_NAME: HybensInfo(km, sign * self._envar_lengths[np.newaxis]).text(header),
        }
        if self._is_in_ln_p:
            vertical = -self._enkf_half_widths[np.newaxis] / HALF_WIDTH_PER_VERTICAL_ENTRY
            files[output / ENKF_FILE_NAME] = HybensInfo(km, vertical).text(header)
        # The EnKF reads a known number of modes, so comments can follow them.
        files[output / "vlocal_eig.dat"] = self._vlocal_eig() + header.comment("#")
        return files

    def _envar_root(self, lengths: Floats) -> Floats:
        if self._is_in_ln_p:
            half_widths = HALF_WIDTH_PER_DALEY_LENGTH * lengths
            return root_in_ln_p(self.request.levels.positions, half_widths)
        return filter_root(np.minimum(lengths, longest_in_levels(len(lengths))))

    def _fitted_for_envar(self) -> Floats:
        """Daley lengths, as GSI reads them."""
        target = self.target
        levels = self.request.levels
        gaussian = symmetric_profile(
            GAUSSIAN, target.levels, target.pooled_squares, target.pooled_products
        )
        first_guess = profile_onto(gaussian, target.levels, levels)
        if not self._is_in_ln_p:
            first_guess /= np.abs(np.gradient(levels.positions))
        lengths = fitted_profile(self._envar_root, first_guess, target, levels)
        if self._is_in_ln_p:
            return -_as_read(-lengths)
        return _as_read(np.minimum(lengths, longest_in_levels(len(lengths))))

    def _fitted_for_enkf(self) -> Floats:
        target = self.target
        taper = taper_by_point(
            GASPARI_COHN, target.levels, target.pooled_squares, target.pooled_products
        )
        half_widths = profile_onto(taper.length[0], target.levels, self.request.levels)
        # A level that only the left-out cycle has data on stays unlocalized.
        entries = np.nan_to_num(half_widths, nan=np.inf) / HALF_WIDTH_PER_VERTICAL_ENTRY
        return np.asarray(-_as_read(-entries) * HALF_WIDTH_PER_VERTICAL_ENTRY)

    def _vlocal_eig(self) -> str:
        """A line on the truncation, then each mode's eigenvalue and its value on each level."""
        eigenvalues = self._modes.eigenvalues
        variance_kept = self._modes.variance_kept[-1]
        # GSI only prints this.
        typical_support = SUPPORT_PER_HALF_WIDTH * float(np.median(self._enkf_half_widths))
        lines = [f"{len(eigenvalues)} {variance_kept:.6f} {number(typical_support)}\n"]
        for eigenvalue, mode in zip(eigenvalues, self._root.T, strict=True):
            lines.extend(f"{value:.10e}\n" for value in (eigenvalue, *mode))
        return "".join(lines)


def _as_read(vertical: Floats) -> Floats:
    """The vertical column, rounded as in ``hybens_info``."""
    block = vertical[np.newaxis]
    return np.asarray(HybensInfo(np.ones_like(block), block).as_read().vertical[0])
