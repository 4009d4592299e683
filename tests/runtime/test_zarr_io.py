"""Stores are put together in memory, and must be what Zarr itself makes of the folder."""

import json

import numpy as np
import pytest
import xarray as xr
import zarr

from ensloc.runtime.provenance import WorkerRecord
from ensloc.runtime.zarr_io import create_array, is_whole, read_dataset, seal, write_dataset

GROUPS = [None, "outer/inner", "outer", "outer/later"]


def dataset_of(group):
    return xr.Dataset({"zeros": ("x", np.zeros(5))}, {"x": list("abcde")}, {"name": str(group)})


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "[a] store.zarr"
    for group in GROUPS:
        write_dataset(dataset_of(group), path, group, chunks={"x": 2})
    return path


def test_a_group_leaves_those_around_it_as_they_are(store):
    seal(store, WorkerRecord(host="here"))
    assert is_whole(store)
    for group in GROUPS:
        stored = read_dataset(store, group)
        xr.testing.assert_equal(stored, dataset_of(group))
        assert stored.attrs["name"] == str(group)


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
def test_the_seal_gathers_what_zarr_finds_in_the_folder(store):
    create_array(store, "outer/empty", {"y": 3}, dtype="float64")
    seal(store, WorkerRecord(host="here"))
    sealed = json.loads((store / "zarr.json").read_bytes())
    zarr.consolidate_metadata(store)
    assert sealed == json.loads((store / "zarr.json").read_bytes())
    assert sealed["consolidated_metadata"]["metadata"]["outer"]["attributes"] == {"name": "outer"}
    assert "outer/empty" in sealed["consolidated_metadata"]["metadata"]
