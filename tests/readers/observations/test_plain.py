import numpy as np
import pytest
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.observations import (
    UNKNOWN,
    Verdict,
    VerticalKind,
    is_observation_file,
    read_observations,
    write_plain_table,
)
from support.observation_files import assert_same_observations, random_table


def users_table():
    """As the manual has a user write it."""
    columns = {
        "type": ["sonde T", "ship", "sonde T"],
        "value": [250.0, 1010, np.nan],
        "error": [1.0, 0.5, 1],
        "latitude": [50.0, -10, 0],
        "longitude": [-10.0, 20, 0],
        "station": ["10384", "", "DBBH"],
        "time": np.array(["2024-03-01T06", "2024-03-01T07", "NaT"], "datetime64[ns]"),
    }
    table = xr.Dataset({name: ("observation", values) for name, values in columns.items()})
    table["pressure"] = ("observation", [50000, np.nan, 85000], {"units": "Pa"})
    table["prior"] = (("member", "observation"), np.arange(12.0).reshape(4, 3))
    return table


@pytest.mark.parametrize("changed", [{}, {"latitude": 0, "ring_length": 40}])
def test_a_written_table_reads_back(tmp_path, changed):
    table = random_table(**changed)
    write_plain_table(table, tmp_path / "table")
    assert is_observation_file(tmp_path / "table")
    assert_same_observations(read_observations([tmp_path / "table"]), table)


@pytest.mark.parametrize("flavour", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_table_that_xarray_wrote(tmp_path, flavour):
    encoding = {"time": {"dtype": "float64"}}
    users_table().to_netcdf(tmp_path / "a.nc", format=flavour, encoding=encoding)
    table = read_observations([tmp_path / "a.nc"])
    assert [table.type_names[index] for index in table.type] == ["sonde T", "ship", "sonde T"]
    assert table.longitude.tolist() == [350, 20, 0]
    np.testing.assert_array_equal(table.vertical, [500, np.nan, 850])
    assert table.vertical_kind[:2].tolist() == [VerticalKind.PRESSURE, VerticalKind.NONE]
    assert table.station[:2].tolist() == [10384, UNKNOWN]
    assert table.time.astype(str).tolist() == ["2024-03-01T06:00:00", "2024-03-01T07:00:00", "NaT"]
    assert table.prior[1].tolist() == [1, 4, 7, 10]
    assert table.rejected == {Verdict.INCOMPLETE: 1}


def test_another_systems_flags_only_reject(tmp_path):
    users_table().assign(rejected=("observation", [0, 2, 7])).to_netcdf(tmp_path / "a.nc")
    assert read_observations([tmp_path / "a.nc"]).rejected == {Verdict.OTHER_CHECK: 2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop_vars("prior"), r"no members.*prior\(observation, member\)"),
        (lambda table: table.drop_vars("error"), r"needs the variable error\(observation\)"),
        (lambda table: table.assign(error=1.0), "error has the dimensions"),
        (lambda table: table.assign(value=table.type), "value holds text"),
        (lambda table: table.assign(pressure=table.value), "Give it Pa or hPa"),
        (lambda table: table.assign(time=table.value), "seconds since"),
        (lambda table: table.rename(latitude="position"), "ring_length"),
    ],
)
def test_a_wrong_table_is_told_what_it_lacks(tmp_path, change, message):
    change(users_table()).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=f"a.nc: .*{message}"):
        read_observations([tmp_path / "a.nc"])


def test_the_files_of_a_cycle_are_joined(tmp_path):
    table = random_table()
    table = table.rows(np.argsort(-table.type, kind="stable"))
    paths = [tmp_path / name for name in "abc"]
    for path, rows in zip(paths, [slice(5), slice(0), slice(5, None)], strict=True):
        write_plain_table(table.rows(rows), path)
    assert_same_observations(read_observations(paths), table)
    assert read_observations(paths, members=False).prior.shape == (len(table), 0)


@pytest.mark.parametrize(
    ("changed", "message"),
    [({"members": 6}, "a has 5 members, but .*b has 6"), ({"ring_length": 1}, "globe.*ring")],
)
def test_files_of_different_ensembles_are_refused(tmp_path, changed, message):
    write_plain_table(random_table(), tmp_path / "a")
    write_plain_table(random_table(**changed), tmp_path / "b")
    with pytest.raises(InputError, match=message):
        read_observations([tmp_path / "a", tmp_path / "b"])


def test_other_files_are_not_taken_for_observations(tmp_path):
    xr.Dataset({"value": ("x", [1.0]), "error": ("x", [1.0])}).to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "empty").touch()
    for name in ("grid.nc", "empty", "absent", "."):
        assert not is_observation_file(tmp_path / name)
        with pytest.raises(InputError, match=r"no DART observation sequence|Mend the path"):
            read_observations([tmp_path / name])
