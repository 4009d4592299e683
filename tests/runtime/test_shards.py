"""The shards that ensloc writes and reads itself, against zarr-python."""

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

from ensloc.core.arrays import spans
from ensloc.runtime.cluster.connection import Capacity
from ensloc.runtime.shards import Sharding
from ensloc.runtime.zarr_io import create_array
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
