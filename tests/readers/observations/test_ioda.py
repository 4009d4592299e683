from pathlib import Path

import netCDF4
import numpy as np
import pytest

from ensloc.core.errors import InputError
from ensloc.readers.observations import (
    UNKNOWN,
    Verdict,
    VerticalKind,
    is_observation_file,
    read_heading,
    read_observations,
)
from ensloc.readers.observations.ioda import space_name
from support.ioda_files import MISSING, radiance_variables, sonde_variables, write_ioda
from support.observation_files import assert_same_observations


def test_sondes_as_the_letkf_writes_them(tmp_path):
    path = write_ioda(tmp_path / "sondes_2024030106_0000.nc4", sonde_variables(members=11))
    assert is_observation_file(path)
    assert read_heading(path) == ("ioda", 11)
    table = read_observations([path])
    assert table.type_names == ("sondes.airTemperature", "sondes.windEastward")
    assert table.type.tolist() == [0] * 4 + [1] * 4
    np.testing.assert_array_equal(table.value, [270, 250, 285, 265, 5, 20, np.nan, -3])
    np.testing.assert_array_equal(table.prior, table.value[:, np.newaxis] + np.arange(1, 12))
    assert table.error[table.accepted].tolist() == [1.5] * 3
    assert [Verdict(verdict).name for verdict in table.verdict] == [
        *("ACCEPTED", "ACCEPTED", "OUTLIER", "PASSIVE"),
        *("ACCEPTED", "NOT_SELECTED", "INCOMPLETE", "OTHER_CHECK"),
    ]
    assert table.longitude[:4].tolist() == [350, 350, 140, 140]
    assert table.vertical[:4].tolist() == [850, 500, 850, 5800]
    assert table.vertical_kind[2:4].tolist() == [VerticalKind.PRESSURE, VerticalKind.HEIGHT]
    assert table.time[1::2].astype(str).tolist() == ["2024-03-01T06:10:00", "NaT"] * 2
    assert table.station[0] == table.station[1] == table.station[4] != table.station[2]
    assert table.station[3] == UNKNOWN


def test_several_spaces_and_ranks_make_one_cycle(tmp_path):
    elsewhere = radiance_variables() | {"MetaData/latitude": np.float32([40, 41])}
    paths = [
        write_ioda(tmp_path / "amsua_n19_0000.nc4", radiance_variables()),
        write_ioda(tmp_path / "amsua_n19_0001.nc4", elsewhere),
        write_ioda(tmp_path / "empty.nc4", {}),
        write_ioda(tmp_path / "sondes.nc4", sonde_variables()),
    ]
    table = read_observations(paths)
    assert table.type_names[0] == "amsua_n19.brightnessTemperature"
    radiances = table.rows(table.type == 0)
    assert radiances.channel.tolist() == [4, 5, 7] * 4
    assert radiances.value[:6].tolist() == [240, 230, 220, 241, 231, 221]
    assert radiances.error[:3].tolist() == [0.5, 0.25, 1]
    assert np.unique_counts(radiances.station).counts.tolist() == [3] * 4
    assert (radiances.vertical_kind == VerticalKind.NONE).all()
    np.testing.assert_array_equal(table.prior, table.value[:, np.newaxis] + [1, 2, 3])


def test_the_older_names(tmp_path):
    variables = sonde_variables()
    variables["MetaData/air_pressure"] = variables.pop("MetaData/pressure")
    variables["MetaData/record_number"] = np.int32([1, 1, 2, 2])
    times = ["2024-03-01T06:00:00Z"] * 3 + ["9996-02-29T23:58:57Z"]
    variables["MetaData/datetime"] = np.array(times, object)
    del variables["MetaData/dateTime"], variables["MetaData/stationIdentification"]
    table = read_observations([write_ioda(tmp_path / "a.nc4", variables, location="nlocs")])
    assert table.vertical[0] == 850
    assert table.time[2:4].astype(str).tolist() == ["2024-03-01T06:00:00", "NaT"]
    assert np.unique_counts(table.station).counts.tolist() == [4, 4]


def test_derived_values_count_and_a_members_failure_rejects(tmp_path):
    variables = sonde_variables()
    variables["DerivedObsValue/airTemperature"] = np.float32([271, 251, 286, 266])
    variables["hofx0_2/airTemperature"][1] = MISSING
    table = read_observations([write_ioda(tmp_path / "a.nc4", variables)])
    assert table.value[0] == 271
    assert table.verdict[1] == Verdict.OPERATOR_FAILED


def test_a_monitored_observation_takes_the_stated_error(tmp_path):
    variables = sonde_variables()
    variables["EffectiveError0/airTemperature"][3] = MISSING
    table = read_observations([write_ioda(tmp_path / "a.nc4", variables)])
    assert table.verdict[3] == Verdict.PASSIVE
    np.testing.assert_array_equal(table.error[:4], [1.5, 1.5, np.nan, 9])


def test_a_declared_range_rejects_nothing_that_jedi_assimilated(tmp_path):
    path = write_ioda(tmp_path / "a.nc4", sonde_variables())
    expected = read_observations([path])
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["MetaData/longitude"].valid_range = np.float32([0, 360])
        dataset["MetaData/pressure"].valid_min = np.float32(60000)
        dataset["MetaData/dateTime"].valid_max = np.int64(0)
        dataset["ObsValue/windEastward"].valid_range = np.float32([0, 10])
    assert_same_observations(read_observations([path]), expected)


def test_a_file_for_each_member_as_enshofx_writes_them(tmp_path):
    paths = []
    for member in (1, 2, 3):
        for space, variables in {"amsua": radiance_variables(), "raob": sonde_variables()}.items():
            its_own = {
                name.replace(f"hofx0_{member}", "hofx").replace("QC0", "QC"): values
                for name, values in variables.items()
            }
            its_own = {name: its_own[name] for name in its_own if "hofx0" not in name}
            if (member, space) == (2, "amsua"):
                its_own["EffectiveQC/brightnessTemperature"][0, 1] = 19
            paths.append(write_ioda(tmp_path / f"{space}_mem{member:03}.h5", its_own))
    table = read_observations(paths)
    assert len(table) == 6 + 8
    np.testing.assert_array_equal(table.prior, table.value[:, np.newaxis] + [1, 2, 3])
    assert table.verdict[:2].tolist() == [Verdict.ACCEPTED, Verdict.OUTLIER]
    network = read_observations(paths, members=False)
    np.testing.assert_array_equal(network.verdict, table.verdict)
    with pytest.raises(InputError, match=r"amsua_mem001\.h5 has 3 members, but .*raob.* has 2"):
        read_observations(paths[:-1])
    with pytest.raises(InputError, match="no members"):
        read_observations(paths[:1])


def test_a_file_without_members_names_the_key_and_gives_its_network(tmp_path):
    path = write_ioda(tmp_path / "a.nc4", radiance_variables(members=0))
    with pytest.raises(InputError, match=r"a\.nc4: it has no members.*run as observer only"):
        read_observations([path])
    assert read_observations([path], members=False).accepted.sum() == 5


def test_a_truncated_file_and_a_member_without_a_variable(tmp_path):
    variables = sonde_variables()
    del variables["hofx0_2/windEastward"]
    path = write_ioda(tmp_path / "a.nc4", variables)
    with pytest.raises(InputError, match="the group hofx0_2 lacks windEastward"):
        read_observations([path])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read_observations([path])


@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("sondes_hofx_2020121500_0003.nc4", "sondes_hofx"),
        ("diag_amsua_n19_2021032318.nc4", "diag_amsua_n19"),
        ("gdas.t06z.atms_noaa-20.nc", "gdas_atms_noaa_20"),
        ("adt_3a.2018-04-15T00:00:00Z.nc", "adt_3a"),
        ("aircraft.20211212T000000Z.mem007.nc4", "aircraft"),
        ("2024030106.nc", ""),
    ],
)
def test_a_space_has_the_same_name_in_every_cycle(name, space):
    assert space_name(Path(name)) == space
