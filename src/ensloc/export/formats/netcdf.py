"""The whole matrix as CF NetCDF, with its square root and leading modes if it has them."""

from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.statistics.sums import PAIR_DIMS, pair_coordinates
from ensloc.export.formats.matrix import WholeMatrix, truncation_note
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.levels import profile_onto
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization
from ensloc.methods.modes import Modes
from ensloc.methods.taper_shapes import TaperShape
from ensloc.methods.tapers import taper_by_point
from ensloc.runtime.netcdf import dimensionless
from ensloc.verification.folds import AppliedFactor


class NetCdf(WholeMatrix):
    title = "NetCDF"
    usual_output = "matrix.nc"
    options = ("repair", "variance")

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        if self.modes is not None:
            leading = self.modes.leading(request.options.variance_to_keep)
            root = leading.restored_root
            truncated = (root @ root.T).reshape(self.factor.shape)
            self.applied["truncated"] = AppliedFactor(truncated, request.levels)
            self.notes.append(truncation_note(leading))

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        localization = dimensionless(PAIR_DIMS, self.factor, "factor on the sample correlation")
        arrays = {"localization": localization}
        if self.modes is not None:
            arrays |= self._square_roots(self.modes)
        taper_shape = self.target.method.taper_shape
        if taper_shape is not None and not self.request.options.repair:
            arrays |= self._taper_parameters(taper_shape)
        coords = pair_coordinates(list(self.request.result.variables), self.request.levels)
        return {output: header.netcdf(xr.Dataset(arrays, coords), "Vertical localization")}

    def _square_roots(self, modes: Modes) -> dict[str, xr.Variable]:
        leading = modes.leading(self.request.options.variance_to_keep)
        point_dims = PAIR_DIMS[2:]
        point_shape = self.factor.shape[2:]
        return {
            "eigenvalue": dimensionless(
                ["mode"], modes.eigenvalues, "eigenvalue of the localization"
            ),
            "variance_kept": dimensionless(
                ["mode"], modes.variance_kept, "share of the trace up to this mode"
            ),
            "square_root": dimensionless(
                ["mode", *point_dims],
                modes.root.T.reshape(-1, *point_shape),
                "eigenvector times root of its eigenvalue",
            ),
            "truncated_square_root": dimensionless(
                ["leading_mode", *point_dims],
                leading.restored_root.T.reshape(-1, *point_shape),
                "leading modes, scaled to give each point its whole variance",
            ),
        }

    def _taper_parameters(self, shape: TaperShape) -> dict[str, xr.Variable]:
        sums = self.target.sums
        levels = self.request.levels
        taper = taper_by_point(shape, sums.levels, sums.sum_r2, sums.sum_r_ref)
        length = np.array([profile_onto(profile, sums.levels, levels) for profile in taper.length])
        length_name = f"{shape.length} in {levels.coordinate.distance_name}"
        length_attrs = {"long_name": length_name, "units": levels.coordinate.distance_units}
        amplitude = self.request.weights_onto_model @ taper.amplitude
        amplitude_name = "the taper at zero separation"
        return {
            "taper_length": xr.Variable(PAIR_DIMS[:2], length, length_attrs),
            "taper_amplitude": dimensionless(PAIR_DIMS[:3], amplitude, amplitude_name),
        }
