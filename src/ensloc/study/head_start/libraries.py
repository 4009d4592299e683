"""Let the libraries load what they would put off until a worker reads its first file."""

import xarray as xr

from ensloc.readers.units import is_pressure

xr.Variable("column", [0]).to_numpy()  # imports each kind of array that xarray knows
is_pressure("Pa")  # reads Pint's definitions
