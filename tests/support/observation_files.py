"""Synthetic observations, and files of them in each system's format."""

import numpy as np

from ensloc.readers.observations import UNKNOWN, Verdict, VerticalKind, observation_table
from ensloc.readers.observations.table import COLUMNS


def random_table(count=40, members=5, seed=0, **changed):
    """Every column varies, and every verdict and kind of vertical coordinate occurs."""
    random = np.random.default_rng(seed)
    columns = {
        "type_names": ["AIRCRAFT_TEMPERATURE", "RADIOSONDE_U_WIND_COMPONENT"],
        "type": random.integers(2, size=count),
        "value": random.normal(280, 10, count),
        "error": random.uniform(0.5, 2, count),
        "latitude": random.uniform(-90, 90, count),
        "longitude": random.uniform(0, 360, count),
        "vertical": random.uniform(10, 1000, count),
        "vertical_kind": np.resize(list(VerticalKind), count),
        "time": np.datetime64("2024-03-01T06:00:00") + random.integers(-9000, 9000, count),
        "verdict": np.resize(list(Verdict), count),
        "station": np.resize([UNKNOWN, 7, 2**62 + 1], count),
        "channel": np.resize([UNKNOWN, 5], count),
        "prior": random.normal(280, 10, (count, members)),
    }
    return observation_table(**columns | changed)


def assert_same_observations(read, expected, rtol=1e-12):
    assert read.ring_length == expected.ring_length
    names, expected_names = (np.array(table.type_names)[table.type] for table in (read, expected))
    np.testing.assert_array_equal(names, expected_names)
    for column in set(COLUMNS) - {"type"}:
        values, wanted = getattr(read, column), getattr(expected, column)
        assert values.dtype == wanted.dtype, column
        if values.dtype.kind == "f":
            np.testing.assert_allclose(values, wanted, rtol=rtol, err_msg=column)
        else:
            np.testing.assert_array_equal(values, wanted, err_msg=column)
