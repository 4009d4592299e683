"""The shards that ensloc writes and reads itself, against zarr-python."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

from ensloc.core.arrays import spans
from ensloc.runtime.cluster.connection import Capacity
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import DamagedStoreError, create_array
from ensloc.study.stages.sharding import COLUMNS_PER_READ, choose_sharding
from ensloc.study.store.ensemble import EnsembleStore


@given(
    shape=st.tuples(st.integers(1, 9), st.integers(1, 3), st.integers(1, 30)),
    sharding=st.builds(Sharding, st.integers(1, 4), st.integers(1, 7), st.integers(1, 4)),
    dtype=st.sampled_from(["float32", "float64"]),
    start=st.integers(0, 29),
)
def test_zarr_reads_what_is_written(tmp_path_factory, shape, sharding, dtype, start):
    path = tmp_path_factory.mktemp("shards")
    values = np.random.default_rng(0).random(shape, dtype)
    zarr.create_group(path)
    sizes = {"chunks": (sharding.members, shape[1], sharding.columns)}
    sizes["shards"] = (sharding.members, shape[1], sharding.width)
    create_array(path, "T", dict(zip("mlc", shape, strict=True)), dtype=dtype, **sizes)
    store = EnsembleStore(path, ["T"])
    for members in spans(shape[0], sharding.members):
        for columns in spans(shape[2], sharding.width):
            store.write(sharding, members, columns, [values[members, :, columns]])
    np.testing.assert_array_equal(zarr.open_array(path / "T")[:], values)
    for columns in (*store.slabs(), slice(start % shape[2], None)):
        np.testing.assert_array_equal(store.read(columns)[0], values[..., columns])


@pytest.mark.parametrize(
    ("members", "columns", "points"), [(1000, 57_500, 80), (50, 6_000_000, 685), (10, 1, 8)]
)
@pytest.mark.parametrize(("threads", "memory"), [(2, 12e9), (2, 1e9), (100, 2e9)])
def test_tiles_and_slabs_fit_the_worker_and_files_are_few(
    members, columns, points, threads, memory
):
    cut = choose_sharding(members, columns, 4 * points, 4, Capacity(threads, int(memory)))
    assert cut.members == 1 or cut.members * cut.width * 4 * points < memory / 4
    assert members * cut.columns * 4 * points < memory / 4
    assert cut.width == COLUMNS_PER_READ if columns > COLUMNS_PER_READ else cut.width >= columns
    assert -(-members // cut.members) * -(-columns // cut.width) < 5000
    if columns > 1:
        assert -(-columns // cut.columns) >= threads


@pytest.fixture
def rewritten(tmp_path):
    """A store whose one shard zarr-python has written, without its first chunk."""
    values = np.random.default_rng(0).random((2, 3, 20), "float32")
    values[..., :5] = np.nan
    zarr.create_group(tmp_path)
    sizes = {"chunks": (2, 3, 5), "shards": (2, 3, 20), "fill_value": np.nan}
    create_array(tmp_path, "T", {"m": 2, "l": 3, "c": 20}, dtype="float32", **sizes)
    zarr.open_array(tmp_path / "T")[:] = values
    assert (tmp_path / "T/c/0/0/0").stat().st_size < values.nbytes
    return EnsembleStore(tmp_path, ["T"]), values


def test_what_zarr_writes_is_read_through_its_index(rewritten):
    store, values = rewritten
    for columns in store.slabs():
        np.testing.assert_array_equal(store.read(columns)[0], values[..., columns])


@pytest.mark.parametrize("kept", [0, 10, -1, -30])
def test_a_shard_without_a_sound_index_is_damaged(rewritten, kept):
    store, _ = rewritten
    shard = store.path / "T/c/0/0/0"
    shard.write_bytes(shard.read_bytes()[:kept])
    with pytest.raises(DamagedStoreError, match="fails its checksum"):
        store.read(slice(0, 5))
