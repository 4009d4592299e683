"""ROMS and its relative CROCO: history, average, restart and initial files."""

import numpy as np
import xarray as xr

from ensloc.readers.cf.ocean import SEA_MASK
from ensloc.readers.cf.pressure_formulas import formula_terms
from ensloc.readers.layouts.marks import first_present, mark
from ensloc.readers.layouts.ocean import mark_units_if_absent, still_at_coasts

NAME = "ROMS"

_STANDARD_NAMES = {
    "temp": "sea_water_potential_temperature",
    "salt": "sea_water_practical_salinity",
    "u": "sea_water_x_velocity",
    "v": "sea_water_y_velocity",
    "u_eastward": "eastward_sea_water_velocity",
    "v_northward": "northward_sea_water_velocity",
    "mask_rho": SEA_MASK,
    "wetdry_mask_rho": SEA_MASK,
}
_FORM_BY_VTRANSFORM = {1: "ocean_s_coordinate_g1", 2: "ocean_s_coordinate_g2"}
# The faces' dimensions that are as long as the cells', and so lie on the same rows or columns.
_SHARED_DIMS = {"eta_u": "eta_rho", "xi_v": "xi_rho"}


def recognises(dataset: xr.Dataset) -> bool:
    return "xi_rho" in dataset.dims and "eta_rho" in dataset.dims


def translate(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.drop_vars(["lon_u", "lat_u", "lon_v", "lat_v"], errors="ignore")
    dataset = _on_shared_dims(dataset)
    for name, standard_name in _STANDARD_NAMES.items():
        mark(dataset, name, standard_name=standard_name)
    mark(dataset, "lat_rho", standard_name="latitude", units="degrees_north")
    mark(dataset, "lon_rho", standard_name="longitude", units="degrees_east")
    for dim in ("xi_rho", "xi_u"):
        mark(dataset, dim, axis="X")
    for dim in ("eta_rho", "eta_v"):
        mark(dataset, dim, axis="Y")
    still_at_coasts(dataset, first_present(dataset, "temp", "salt"), ["u", "v"])
    _mark_s_levels(dataset, "s_rho", stretching="Cs_r")
    _mark_s_levels(dataset, "s_w", stretching="Cs_w")
    return dataset


def _on_shared_dims(dataset: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name, variable in dataset.variables.items():
        if name not in _SHARED_DIMS and set(variable.dims) & set(_SHARED_DIMS):
            variables[name] = variable.copy(deep=False)
            variables[name].dims = tuple(_SHARED_DIMS.get(str(dim), dim) for dim in variable.dims)
    return dataset.drop_dims(list(_SHARED_DIMS), errors="ignore").assign(variables)


def _mark_s_levels(dataset: xr.Dataset, dim: str, stretching: str) -> None:
    """As CF's generic s-coordinate. CROCO keeps some of its terms in global attributes."""
    if dim not in dataset.dims:
        return
    has_values = dim in dataset.variables
    mark(dataset, dim, axis="Z", positive="up")
    attrs = dataset.variables[dim].attrs
    if "zice" in dataset or not has_values:  # CF's formula knows no ice shelf
        attrs.pop("formula_terms", None)
        return
    stretching = first_present(dataset, stretching, f"Cs_{dim[2:]}") or stretching
    if (
        stretching not in dataset
        and np.size(dataset.attrs.get(stretching, ())) == dataset.sizes[dim]
    ):
        # In the model's order, from the floor up, whichever way the levels are stored.
        ranks = np.argsort(np.argsort(dataset.variables[dim].to_numpy()))
        dataset[stretching] = (dim, np.asarray(dataset.attrs[stretching])[ranks])
    if "hc" not in dataset and "hc" in dataset.attrs:
        dataset["hc"] = float(dataset.attrs["hc"])
    floor = first_present(dataset, "bath", "h") or "h"  # the first moves with the sediment
    mark_units_if_absent(dataset, [floor, "zeta", "hc", "z_rho"], "m")
    form = _FORM_BY_VTRANSFORM.get(_vtransform(dataset))
    own_terms = _complete_terms(dataset, dim)
    # Files from before Vtransform give the stretching by its parameters a and b.
    if not ("c" in own_terms or (own_terms and not form)):
        attrs["formula_terms"] = f"s: {dim} C: {stretching} eta: zeta depth: {floor} depth_c: hc"
    if form:
        attrs["standard_name"] = form


def _complete_terms(dataset: xr.Dataset, dim: str) -> set[str]:
    """The terms of the file's own s-coordinate. Empty if it lacks any."""
    names = formula_terms(dataset.variables[dim])
    are_present = all(name in dataset.variables for name in names.values())
    return set(names) if are_present and {"s", "depth", "depth_c"} <= set(names) else set()


def _vtransform(dataset: xr.Dataset) -> int:
    """0 if the file does not say."""
    if "Vtransform" in dataset:
        return int(np.nan_to_num(dataset.variables["Vtransform"].to_numpy().flat[0]))
    return 2 if dataset.attrs.get("VertCoordType") == "NEW" else 0
