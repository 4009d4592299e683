"""Where the ELF's numbers are kept: a cycle's in ``diagnosis.zarr``, the study's in ``elf.nc``."""

from pathlib import Path

import xarray as xr
import zarr

from ensloc.core.separation import Classes
from ensloc.core.vertical import PRESSURE, VerticalCoordinate
from ensloc.methods.elf.sums import TERMS, ElfSums
from ensloc.runtime.zarr_io import open_array, read_dataset, reading, write_dataset

ELF_FILE = "elf.nc"

_GROUP = "elf"
_HORIZONTAL_DIMS = ("region", "term", "separation", "at_level", "observed", "state")
_VERTICAL_DIMS = ("region", "term", "observed", "observed_level", "state", "at_level")


def vertical_distance_name(coordinate: VerticalCoordinate) -> str:
    """That of the vertical function's dimension in ``elf.nc``."""
    return "log_pressure" if coordinate == PRESSURE else "vertical_distance"


def read_elf(folder: Path) -> xr.Dataset:
    """From a study's output folder."""
    return xr.load_dataset(folder / ELF_FILE, engine="netcdf4")


def write_elf_sums(path: Path, sums: ElfSums, classes: Classes) -> None:
    """Add the group ``elf`` to a ``diagnosis.zarr``. Region 0 is the whole domain."""
    arrays = {
        "horizontal": (_HORIZONTAL_DIMS, sums.horizontal),
        "vertical": (_VERTICAL_DIMS, sums.vertical),
    }
    dataset = xr.Dataset(arrays, {"term": list(TERMS)}, {"class_width": classes.width})
    write_dataset(dataset, path, _GROUP)


def read_elf_sums(path: Path) -> ElfSums:
    stored = read_dataset(path, _GROUP)
    return ElfSums(stored["horizontal"].to_numpy(), stored["vertical"].to_numpy())


def read_elf_classes(path: Path) -> Classes:
    with reading(path) as store:
        group = zarr.open_group(store, path=_GROUP, mode="r", zarr_format=3)
        shape = open_array(store, f"{_GROUP}/horizontal").shape
    width = float(str(group.attrs["class_width"]))
    return Classes(width, shape[_HORIZONTAL_DIMS.index("separation")])
