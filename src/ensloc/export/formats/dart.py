"""DART's namelist lines, its obs impact table, and its table of sampling error corrections."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.statistics.sec_table import sec_table
from ensloc.core.statistics.subsamples import SMALLEST_SIZE
from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.job import Job, Wanted
from ensloc.export.stamp import Content, Stamp, number
from ensloc.methods.taper_shapes import GASPARI_COHN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper

_IMPACT_TABLE = "obs_impact_table.txt"
_SEC_TABLE = "sampling_error_correction_table.nc"  # DART looks for this name
_SEC_SAMPLES = 10**8  # as many as DART draws for its own table
_LARGEST_SIZE = 10**6

_NAMELIST = """\
! The vertical half-width is {half_width} in ln p. Set model_nml to localize in scale height.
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
_QUANTITIES = {
    "T": "TEMPERATURE",
    "Q": "SPECIFIC_HUMIDITY",
    "U": "U_WIND_COMPONENT",
    "V": "V_WIND_COMPONENT",
}


class Dart(Format):
    title = "DART"
    convention = (
        "Gaspari-Cohn half-widths (1.826 Daley lengths): cutoff in radians, and cutoff times "
        "vert_normalization_scale_height in ln p. One impact factor per pair of variables."
    )
    usual_output = "dart"
    options = ("horizontal_length", "sec_size", "name")
    horizontal = "one"
    has_sec = True

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        self._types, self._quantities = _darts_names(job)
        has_types, has_quantity = (
            [bool(n) for n in each] for each in (self._types, self._quantities)
        )
        # DART takes 1 for a pair that its table lacks.
        is_fixed = ~np.outer(has_types, has_quantity) | np.eye(len(has_types), dtype=bool)
        levels = wanted.sums.levels
        self._taper = uniform_taper(GASPARI_COHN, levels, wanted.squares, wanted.products, is_fixed)
        applied = Applied(self._taper.factor(levels), levels, wanted.after_sec, job.levels)
        self.applied = {"as exported": applied}
        self.notes = [
            "The impact table names radiosondes by default. --name LABEL=NAME,NAME gives a "
            "variable its own observation types and QTY_ quantities."
        ]
        is_named = np.logical_and(has_types, has_quantity)
        if unnamed := [v for v, ok in zip(job.source.variables, is_named, strict=True) if not ok]:
            self.notes.append(f"Without both, {listed(unnamed)} keeps impact factors of 1.")

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        half_width = self._taper.length.item()
        cutoff = HALF_WIDTH_PER_DALEY_LENGTH * self.job.horizontal_km[0] / EARTH_RADIUS
        namelist = _NAMELIST.format(
            half_width=number(half_width),
            cutoff=number(cutoff),
            has_sec=".true." if self.wanted.after_sec else ".false.",
            impact_table=_IMPACT_TABLE,
            normalization=number(half_width / cutoff),
        )
        # DART stops at a comment or an empty line in this table.
        impacts = "".join(
            f"{kind:32} {quantity:32} {self._taper.amplitude[observed, 0, updated]:.6f}\n"
            for observed, kinds in enumerate(self._types)
            for kind in kinds
            for updated, quantities in enumerate(self._quantities)
            for quantity in quantities
        )
        sizes = sorted({self.job.source.size, *(self.job.options.sec_size or ())})
        return {
            output / "localization.nml": stamp.comment("!") + namelist,
            output / _IMPACT_TABLE: impacts,
            output / _SEC_TABLE: stamp.netcdf(
                _sec_tables(sizes), "Sampling error correction", "NETCDF3_CLASSIC"
            ),
        }


def _darts_names(job: Job) -> tuple[list[list[str]], list[list[str]]]:
    """Each variable's observation types, and its state quantities."""
    types, quantities = [], []
    for label, units in job.source.variables.items():
        usual = "RELATIVE_HUMIDITY" if (label, units) == ("Q", "%") else _QUANTITIES.get(label)
        given = [name.upper() for name in job.options.names_of(label)]
        own_types = [name for name in given if not name.startswith("QTY_")]
        own_quantities = [name for name in given if name.startswith("QTY_")]
        types.append(own_types or ([f"RADIOSONDE_{usual}"] if usual else []))
        quantities.append(own_quantities or ([f"QTY_{usual}"] if usual else []))
    names = [name for own in (*types, *quantities) for name in own]
    for name in names:
        if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,31}", name) or names.count(name) > 1:
            raise InputError(
                f"--name has {name!r}. DART's names have up to 32 letters, digits and "
                "underscores, and each belongs to one variable."
            )
    return types, quantities


def _sec_tables(sizes: list[int]) -> xr.Dataset:
    if not SMALLEST_SIZE <= sizes[0] <= sizes[-1] <= _LARGEST_SIZE:
        raise InputError(f"--sec-size must be from {SMALLEST_SIZE} to {_LARGEST_SIZE:,}.")
    _, true_mean, alpha, share = np.swapaxes([sec_table(size) for size in sizes], 0, 1)
    arrays = {
        "count": (np.round(_SEC_SAMPLES * share).astype(np.int32), "samples expected in the bin"),
        "true_corr_mean": (true_mean, "mean true correlation in the bin"),
        "alpha": (alpha, "factor on that correlation"),
    }
    tables = xr.Dataset(
        {
            name: (("ens_sizes", "bins"), values, {"long_name": words, "units": "1"})
            for name, (values, words) in arrays.items()
        },
        {"ens_sizes": np.array(sizes, dtype=np.int32)},
    )
    tables.encoding["unlimited_dims"] = ["ens_sizes"]
    return tables
