"""DART's namelist lines, its obs impact table, and its table of sampling error corrections."""

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.statistics.sec_table import sec_table
from ensloc.core.statistics.subsamples import SMALLEST_SIZE
from ensloc.core.vertical import PRESSURE
from ensloc.export.formats.base import Format
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization
from ensloc.export.text import number
from ensloc.methods.taper_shapes import GASPARI_COHN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper
from ensloc.runtime.netcdf import dimensionless
from ensloc.verification.folds import AppliedFactor

_IMPACT_TABLE = "obs_impact_table.txt"
SEC_TABLE = "sampling_error_correction_table.nc"  # DART looks for this name
_SEC_SAMPLES = 10**8  # as many as DART draws for its own table
_LARGEST_SIZE = 10**6
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,31}")

_NAMELIST = """\
! The vertical half-width is {half_width} in {distance}. Set model_nml to localize in scale height.
&assim_tools_nml
   cutoff                    = {cutoff}
   sampling_error_correction = {has_sec}
   adjust_obs_impact         = .true.
   obs_impact_filename       = '{impact_table}'
/
&cov_cutoff_nml
   select_localization = 1
/
&location_nml
   horiz_dist_only                 = .false.
   vert_normalization_scale_height = {normalization}
/
"""
_USUAL_QUANTITIES = {
    "T": "TEMPERATURE",
    "Q": "SPECIFIC_HUMIDITY",
    "U": "U_WIND_COMPONENT",
    "V": "V_WIND_COMPONENT",
}


class _DartNames(NamedTuple):
    """What DART calls one variable. Either list is empty if no name is known."""

    observation_types: list[str]
    quantities: list[str]  # of the state


class Dart(Format):
    title = "DART"
    coordinate = PRESSURE
    convention = (
        "Gaspari-Cohn half-widths (1.826 Daley lengths): cutoff in radians, and cutoff times "
        f"vert_normalization_scale_height in {coordinate.distance_name}. "
        "One impact factor per pair of variables."
    )
    usual_output = "dart"
    options = ("horizontal_length", "sec_size", "name")
    horizontal = "one"
    has_sec = True

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        self._names = _dart_names(request)
        has_type = [bool(names.observation_types) for names in self._names]
        has_quantity = [bool(names.quantities) for names in self._names]
        # DART takes an impact of 1 for a pair that its table lacks.
        is_in_table = np.outer(has_type, has_quantity)
        is_fixed = ~is_in_table | np.eye(len(self._names), dtype=bool)
        self._taper = uniform_taper(
            GASPARI_COHN, target.levels, target.squares, target.products, is_fixed
        )
        factor = self._taper.factor(target.levels)
        applied = AppliedFactor(factor, target.levels, target.method.after_sec, request.levels)
        self.applied = {"as exported": applied}
        self.notes = [
            "The impact table names radiosondes by default. --name LABEL=NAME,NAME gives a "
            "variable its own observation types and QTY_ quantities."
        ]
        unnamed = list(compress(request.result.variables, ~is_in_table.diagonal()))
        if unnamed:
            self.notes.append(f"Without both, {listed(unnamed)} keeps impact factors of 1.")

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        further_sizes = self.request.options.sec_size or ()
        return {
            output / "localization.nml": header.comment("!") + self._namelist(),
            output / _IMPACT_TABLE: self._impact_table(),
            output / SEC_TABLE: sec_file(sorted({header.size, *further_sizes}), header),
        }

    def _namelist(self) -> str:
        vertical_half_width = self._taper.length.item()
        half_width_km = HALF_WIDTH_PER_DALEY_LENGTH * self.request.horizontal_km[0]
        cutoff = half_width_km / EARTH_RADIUS  # radians
        return _NAMELIST.format(
            half_width=number(vertical_half_width),
            distance=self.coordinate.distance_name,
            cutoff=number(cutoff),
            has_sec=".true." if self.target.method.after_sec else ".false.",
            impact_table=_IMPACT_TABLE,
            normalization=number(vertical_half_width / cutoff),
        )

    def _impact_table(self) -> str:
        """It has no header, because DART stops reading at a comment or an empty line."""
        lines = []
        for observed, observed_names in enumerate(self._names):
            for observation_type in observed_names.observation_types:
                for updated, updated_names in enumerate(self._names):
                    impact = self._taper.amplitude[observed, 0, updated]
                    for quantity in updated_names.quantities:
                        lines.append(f"{observation_type:32} {quantity:32} {impact:.6f}\n")
        return "".join(lines)


def _dart_names(request: ExportRequest) -> list[_DartNames]:
    """For each variable: those of ``--name``, or else the usual ones."""
    by_variable = []
    for label, units in request.result.variables.items():
        given = [name.upper() for name in request.options.names_of(label)]
        types = [name for name in given if not name.startswith("QTY_")]
        quantities = [name for name in given if name.startswith("QTY_")]
        usual = _USUAL_QUANTITIES.get(label)
        if label == "Q" and units == "%":
            usual = "RELATIVE_HUMIDITY"
        if usual and not types:
            types = [f"RADIOSONDE_{usual}"]
        if usual and not quantities:
            quantities = [f"QTY_{usual}"]
        by_variable.append(_DartNames(types, quantities))
    _check_names([name for names in by_variable for name in names.observation_types])
    _check_names([name for names in by_variable for name in names.quantities])
    return by_variable


def _check_names(names: list[str]) -> None:
    for name in names:
        if not _NAME.fullmatch(name) or names.count(name) > 1:
            raise InputError(
                f"--name has {name!r}. DART's names have up to 32 letters, digits and "
                "underscores, and each belongs to one variable."
            )


def sec_file(sizes: list[int], header: ExportHeader) -> FileContent:
    return header.netcdf(_sec_tables(sizes), "Sampling error correction", "NETCDF3_CLASSIC")


def _sec_tables(sizes: list[int]) -> xr.Dataset:
    """Laid out as DART's own file, with a row for each ensemble size."""
    if min(sizes) < SMALLEST_SIZE or max(sizes) > _LARGEST_SIZE:
        raise InputError(f"--sec-size must be from {SMALLEST_SIZE} to {_LARGEST_SIZE:,}.")
    _, true_mean, alpha, share = np.swapaxes([sec_table(size) for size in sizes], 0, 1)
    count = np.round(_SEC_SAMPLES * share).astype(np.int32)
    dims = ("ens_sizes", "bins")
    arrays = {
        "count": dimensionless(dims, count, "samples expected in the bin"),
        "true_corr_mean": dimensionless(dims, true_mean, "mean true correlation in the bin"),
        "alpha": dimensionless(dims, alpha, "factor on that correlation"),
    }
    tables = xr.Dataset(arrays, {"ens_sizes": np.array(sizes, dtype=np.int32)})
    tables.encoding["unlimited_dims"] = ["ens_sizes"]
    return tables
