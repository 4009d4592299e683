"""Write NetCDF files that follow the CF conventions, each with a record of where it came from."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from ensloc.runtime.atomic import replacing
from ensloc.runtime.provenance import FORMAT_VERSION, versions

Flavour = Literal["NETCDF4", "NETCDF3_CLASSIC"]


def dimensionless(dims: Sequence[str], values: ArrayLike, long_name: str) -> xr.Variable:
    """A variable whose CF units are 1."""
    return xr.Variable(dims, values, {"long_name": long_name, "units": "1"})


def write_netcdf(
    dataset: xr.Dataset,
    file: Path,
    title: str,
    made: datetime,
    result_id: str,
    flavour: Flavour = "NETCDF4",
) -> None:
    """Replace the file in one step. ``made`` and ``result_id`` identify the result it holds."""
    described = dataset.drop_encoding().assign_attrs(
        Conventions="CF-1.11",
        title=title,
        source=f"ensloc {versions()['ensloc']}",
        history=f"{made:%Y-%m-%dT%H:%M:%SZ} evaluated by ensloc",
        format_version=FORMAT_VERSION,
        result_id=result_id,
    )
    for name, coordinate in described.coords.items():
        coordinate.attrs.setdefault("long_name", str(name).replace("_", " "))
        # CF allows an axis neither strings nor gaps. xarray reads characters back as labels.
        is_text = coordinate.dtype.kind in "OUT"  # object, Unicode or variable-length string
        coordinate.encoding = {"dtype": "S1"} if is_text else {"_FillValue": None}
    unlimited = dataset.encoding.get("unlimited_dims")
    with replacing(file) as path:
        described.to_netcdf(path, engine="netcdf4", format=flavour, unlimited_dims=unlimited)
