"""The group ``elf`` of ``diagnosis.zarr``: a cycle's sums for the ELF."""

from pathlib import Path

import xarray as xr

from ensloc.core.separation import Classes
from ensloc.methods.elf.sums import TERMS, ElfSums
from ensloc.runtime.zarr_io import read_dataset, write_dataset

_GROUP = "elf"


def write_elf_sums(path: Path, sums: ElfSums, classes: Classes) -> None:
    """Region 0 is the whole domain."""
    arrays = {
        "horizontal": (
            ("region", "term", "separation", "at_level", "observed", "state"),
            sums.horizontal,
        ),
        "vertical": (
            ("region", "term", "observed", "observed_level", "state", "at_level"),
            sums.vertical,
        ),
    }
    write_dataset(
        xr.Dataset(arrays, {"term": list(TERMS)}, {"class_width": classes.width}), path, _GROUP
    )


def read_elf_sums(path: Path) -> tuple[ElfSums, Classes]:
    stored = read_dataset(path, _GROUP)
    classes = Classes(float(stored.attrs["class_width"]), stored.sizes["separation"])
    return ElfSums(stored["horizontal"].to_numpy(), stored["vertical"].to_numpy()), classes
