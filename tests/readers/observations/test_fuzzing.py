"""Whatever a file holds, it gives a sound table or a clear error, in little memory."""

import os
import re
import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.observations import Verdict, read_observations, write_plain_table
from support.dart_sequences import as_binary, as_text, dart_table
from support.ioda_files import radiance_variables, sonde_variables, write_ioda
from support.observation_files import random_table

EFFORT = int(os.environ.get("ENSLOC_FUZZING", "1"))  # multiplies the number of files
MOST_BYTES = 20e6
WORDS = [
    *(b"", b"\n", b"-1", b"0", b"2147483647", b"9" * 30, b"9" * 5000, b"1e999", b"NaN", b"-888888"),
    *(b"*****", b"9999999999*1", b"OBS", b"obdef", b"kind", b"loc1d", b"visir", b"\xff\x00"),
]
MARKERS = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, b"\0" * 4, b"\x08\0\0\0"]


def outcome(path):
    tracemalloc.start()
    try:
        table = read_observations([path])
    except InputError as error:
        assert str(path) in str(error)  # noqa: PT017
        return "refused"
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < MOST_BYTES
    usable = table.rows(np.isin(table.verdict, (Verdict.ACCEPTED, Verdict.PASSIVE)))
    for values in (usable.value, usable.error, usable.longitude, usable.prior):
        assert np.isfinite(values).all()
    assert (usable.error > 0).all()
    assert (np.abs(usable.latitude) <= 90).all()
    assert set(table.type) == set(range(len(table.type_names)))
    return "read"


def mutated(content, random):
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(content))
        end = start + random.integers(1, 60)
        match random.integers(5):
            case 0:
                content = content[:start] + random.bytes(1) + content[start + 1 :]
            case 1:
                content = content[:start] + content[end:]
            case 2:
                content = content[:end] + content[start:]
            case 3:
                content = content[:start] + MARKERS[end % len(MARKERS)] + content[start + 4 :]
            case 4:
                word = WORDS[end % len(WORDS)]
                content = content[:start] + re.sub(rb"(?<=\s)\S+", word, content[start:], count=1)
    return content


def with_one_byte_changed(content, random):
    """Any shift makes a NetCDF file unreadable to its library, before the table is looked at."""
    place = random.integers(len(content))
    return content[:place] + random.bytes(1) + content[place + 1 :]


def classic_table(folder):
    write_plain_table(random_table(4, 2, station=3), folder / "table.nc")
    table = xr.load_dataset(folder / "table.nc", decode_cf=False)
    table.to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC")
    return (folder / "classic.nc").read_bytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("make", "count"),
    [
        (lambda _: as_text(dart_table(8, 2)), 300),
        (lambda _: as_binary(dart_table(8, 2)), 200),
        (lambda _: as_binary(dart_table(8, 2, on_a_ring=True), order=">", real="f"), 100),
        (classic_table, 40),
    ],
    ids=["text", "binary", "ring", "table"],
)
def test_changed_bytes(tmp_path, make, count):
    content = make(tmp_path)
    change = with_one_byte_changed if make is classic_table else mutated
    outcomes = set()
    for seed in range(count * EFFORT):
        path = tmp_path / "file"
        path.write_bytes(change(content, np.random.default_rng(seed)))
        outcomes.add(outcome(path))
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("error")
def test_changed_variables_of_an_ioda_file(tmp_path):
    changes = [
        lambda values: values[:0],
        lambda values: values[:-1],
        lambda values: np.array(values.flat[0], values.dtype),
        lambda values: np.stack([values] * 5, axis=-1),
        lambda values: values.astype(str).astype(object),
        lambda values: np.full(values.shape, b"x"),
        lambda values: np.full(values.shape, np.inf),
        lambda values: np.full(values.shape, -(2**62)),
        None,
    ]
    outcomes = set()
    for seed in range(30 * EFFORT):
        random = np.random.default_rng(seed)
        variables = (sonde_variables if seed % 3 == 0 else radiance_variables)(members=2)
        for name in random.choice(list(variables), 2, replace=False):
            if change := changes[random.integers(len(changes))]:
                variables[name] = change(variables[name])
            else:
                del variables[name]
        outcomes.add(outcome(write_ioda(tmp_path / "file", variables)))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("sizes", [(2 * 10**9, 2), (2, 2 * 10**9)])
def test_a_small_file_that_announces_billions_of_values(tmp_path, sizes):
    with netCDF4.Dataset(tmp_path / "file", "w") as dataset:
        dataset.createDimension("observation", sizes[0])
        dataset.createDimension("member", sizes[1])
        for name in ("type", "value", "error", "latitude", "longitude"):
            dataset.createVariable(name, "f4", "observation")
        dataset.createVariable("prior", "f4", ("observation", "member"))
    assert outcome(tmp_path / "file") == "refused"
