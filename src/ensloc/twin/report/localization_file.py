"""What an experiment's ``localization.nc`` holds: the factors that each method has applied."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.grids import GLOBE_COORDINATE, Globe
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.report.verified import CaseLabel


def localization_dataset(findings: TwinFindings) -> xr.Dataset:
    """The equivalent localization of the observations on the state, during verification."""
    design = findings.design
    geometry = findings.geometry
    names = design.assimilating_methods
    scenarios = list(design.scenarios)
    sizes = sorted(design.experiment.members)
    applied = [
        findings.method(name, CaseLabel(scenario, members)).applied
        for name, scenario, members in product(names, scenarios, sizes)
    ]
    by_subset = np.reshape(applied, (len(names), len(scenarios), len(sizes), -1))
    coordinates: dict[str, Any] = {
        "method_name": names,
        "scenario": scenarios,
        "members": np.array(sizes, np.int32),
    }
    dimensions = list(coordinates)
    if isinstance(geometry.grid, Globe):
        factors = by_subset[..., geometry.state.subsets]
        dimensions += ["kind", "distance", "field"]
        coordinates |= _globe_coordinates(geometry, geometry.grid)
    else:
        points = geometry.grid.size
        factors = by_subset[..., :points]
        dimensions += ["separation"]
        coordinates["separation"] = geometry.distance[:points]
    localization = (dimensions, factors, {"long_name": "equivalent localization"})
    return xr.Dataset({"localization": localization}, coordinates)


def _globe_coordinates(geometry: Geometry, globe: Globe) -> dict[str, Any]:
    distances = geometry.distance[geometry.state.subsets[0, :, 0]]
    coordinates: dict[str, Any] = {"distance": ("distance", distances, {"units": "km"})}
    for dimension, variable_levels in (("kind", geometry.kinds), ("field", globe.fields)):
        variables = [variable for variable, _ in variable_levels]
        levels = [float(level) for _, level in variable_levels]
        coordinates[f"{dimension}_variable"] = (dimension, variables)
        coordinates[f"{dimension}_level"] = (dimension, levels, {"units": GLOBE_COORDINATE.units})
    return coordinates
