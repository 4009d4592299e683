"""The whole matrix as CF NetCDF, with its square root and leading modes if it has them."""

from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.statistics.sums import PAIR_DIMS, pair_coordinates
from ensloc.export.formats.matrix import WholeMatrix
from ensloc.export.levels import profile_onto
from ensloc.export.stamp import Content, Stamp
from ensloc.methods import registry
from ensloc.methods.modes import Modes
from ensloc.methods.tapers import taper_by_point

_Arrays = dict[str, tuple[tuple[str, ...], Floats, str]]  # dimensions, values and long name


class NetCdf(WholeMatrix):
    title = "NetCDF"
    usual_output = "matrix.nc"
    options = ("repair", "variance")

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        arrays: _Arrays = {
            "localization": (PAIR_DIMS, self.factor, "factor on the sample correlation")
        }
        if self.modes:
            arrays |= self._roots(self.modes)
        if self.wanted.method in registry.taper_shapes() and not self.job.options.repair:
            arrays |= self._taper()
        dataset = xr.Dataset(
            {
                name: (dims, values, {"long_name": words, "units": "1"})
                for name, (dims, values, words) in arrays.items()
            },
            pair_coordinates(list(self.job.source.variables), self.job.levels),
        )
        return {output: stamp.netcdf(dataset, "Vertical localization")}

    def _roots(self, modes: Modes) -> _Arrays:
        leading, point = modes.leading(self.job.options.variance_to_keep), PAIR_DIMS[2:]
        whole, truncated = (
            root.T.reshape(-1, *self.factor.shape[2:])
            for root in (modes.root, leading.restored_root)
        )
        return {
            "eigenvalue": (("mode",), modes.eigenvalues, "eigenvalue of the localization"),
            "variance_kept": (("mode",), modes.variance_kept, "share of the trace up to this mode"),
            "square_root": (("mode", *point), whole, "eigenvector times root of its eigenvalue"),
            "truncated_square_root": (
                ("leading_mode", *point),
                truncated,
                "leading modes, scaled to give each point its whole variance",
            ),
        }

    def _taper(self) -> _Arrays:
        sums, source, levels = self.wanted.sums, self.job.source, self.job.levels
        shape = registry.taper_shapes()[self.wanted.method]
        taper = taper_by_point(shape, sums.levels, sums.sum_r2, sums.sum_r_ref)
        length = np.array([profile_onto(own, sums.levels, levels) for own in taper.length])
        amplitude = sums.levels.weights_onto(levels, source.has_data) @ taper.amplitude
        return {
            "taper_length": (PAIR_DIMS[:2], length, f"{taper.shape.length} in ln p"),
            "taper_amplitude": (PAIR_DIMS[:3], amplitude, "the taper at zero separation"),
        }
