"""Name the fitted factors of several methods: the content of ``localization.nc``."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ensloc.core.statistics.sums import PAIR_DIMS, pair_coordinates
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.methods.method import Localization


def label_localizations(
    fitted: Mapping[str, Localization], variables: Sequence[str], levels: Levels
) -> xr.Dataset:
    """The fixed factor of each method that has one, and its half-widths if it is a taper."""
    names = [name for name in fitted if registry.named(name).has_fixed_factor]
    point_shape = (len(variables), len(levels))
    factors = np.empty((len(names), *point_shape, *point_shape))
    half_widths = np.full((len(names), len(levels)), np.nan)
    for index, name in enumerate(names):
        factors[index] = fitted[name].factor
        if fitted[name].half_width is not None:
            half_widths[index] = fitted[name].half_width

    coordinate = levels.coordinate
    factor_attrs = {"long_name": "factor on the sample correlation", "units": "1"}
    half_width_attrs = {
        "long_name": f"Gaspari-Cohn half-width in {coordinate.distance_name}; zero at twice this",
        "units": coordinate.distance_units,
    }
    arrays = {
        "localization": (("method_name", *PAIR_DIMS), factors, factor_attrs),
        "half_width": (("method_name", "ref_level"), half_widths, half_width_attrs),
    }
    coords = {"method_name": np.array(names, dtype=str)} | pair_coordinates(variables, levels)
    return xr.Dataset(arrays, coords)
