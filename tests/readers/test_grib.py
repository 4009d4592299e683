"""GRIB files against ecCodes' own values, message by message."""

import metpy.calc
import numpy as np
import pytest
from metpy.interpolate import log_interpolate_1d
from metpy.units import units

from ensloc import InputError, open_ensemble
from ensloc.readers import files
from support.models import copy_grib, grib_messages, half_level_coefficients
from support.needs import grib_library, real_file


def values_by(path, *keys, kind="isobaricInhPa"):
    eccodes = grib_library()
    return {
        tuple(eccodes.codes_get(handle, key) for key in keys): eccodes.codes_get_values(handle)
        for handle in grib_messages(path)
        if eccodes.codes_get(handle, "typeOfLevel") == kind
    }


def test_members_and_times_without_a_file_beside_the_input(tmp_path):
    path = tmp_path / "era5"
    path.write_bytes(real_file("ensembles/era5-levels-members.grib").read_bytes())
    expected = values_by(path, "shortName", "dataDate", "dataTime", "number", "level")
    ours = open_ensemble(path).load()
    assert dict(ours.sizes) == {"cycle": 4, "member": 10, "level": 2, "column": 61 * 120}
    for (name, date, time, member, level), values in expected.items():
        if name == "t":
            found = ours["T"].sel(cycle=f"{date}T{time:04d}", member=member, level=level)
            np.testing.assert_array_equal(found, values.astype(np.float32))
    assert (ours["latitude"][0], ours["longitude"][1]) == (90, 3)
    assert list(tmp_path.iterdir()) == [path]


def test_control_and_perturbed_members_in_one_file_or_two(tmp_path):
    path = real_file("ensembles/z500_ens_nb.grib")
    expected = values_by(path, "number")
    for kind in ("cf", "pf"):
        copy_grib(path, tmp_path / kind, lambda get, kind=kind: get("dataType") == kind)
    for where in (path, tmp_path / "*"):
        ours = open_ensemble(where, variables=["z"], lead="4d")["z"][0, :, 0]
        np.testing.assert_allclose(ours, [expected[member,] for member in range(51)], rtol=1e-7)


@pytest.mark.slow
def test_hybrid_levels_with_lnsp_in_a_file_of_its_own(tmp_path):
    path = real_file("layouts/forecast_ml.grib")
    expected = values_by(path, "shortName", "level", kind="hybrid")
    a, b = half_level_coefficients(path)
    half = a[:, np.newaxis] + b[:, np.newaxis] * np.exp(expected["lnsp", 1])
    heat = np.array([expected["t", level] for level in range(1, 138)])
    heat = log_interpolate_1d(np.array([5e4, 2e4]), (half[1:] + half[:-1]) / 2, heat, axis=0)
    copy_grib(path, tmp_path / "t", lambda get: get("shortName") == "t" and get("level") > 60)
    copy_grib(path, tmp_path / "lnsp", lambda get: get("shortName") == "lnsp")
    for where in (path, tmp_path / "*"):
        ours = open_ensemble(where, levels=[500, 200], variables={"T": "t"})
        np.testing.assert_allclose(ours["T"][0, 0], heat, rtol=1e-6)


def test_many_kinds_of_level_two_fields_in_a_message_and_relative_humidity():
    path = real_file("layouts/gfs.grib2")
    expected, ours = values_by(path, "shortName", "level"), open_ensemble(path).squeeze().load()
    for label, level in [(label, level) for label in "TUV" for level in (1000, 500, 10)]:
        np.testing.assert_allclose(
            ours[label].sel(level=level), expected[label.lower(), level], rtol=1e-7
        )
    ratio = metpy.calc.mixing_ratio_from_relative_humidity(
        850 * units.hPa, expected["t", 850] * units.K, expected["r", 850] * units.percent
    ).magnitude
    np.testing.assert_allclose(ours["Q"].sel(level=850), ratio / (1 + ratio), rtol=5e-3)
    assert ours["Q"].sel(level=20).isnull().all()  # the file has no humidity there


def test_the_same_variable_on_two_kinds_of_level_and_missing_values(tmp_path):
    eccodes, path = grib_library(), real_file("layouts/forecast_ml.grib")

    def to_pressure_levels(handle):
        level, values = eccodes.codes_get(handle, "level"), eccodes.codes_get_values(handle)
        eccodes.codes_set_key_vals(handle, {"typeOfLevel": "isobaricInhPa", "level": 7 * level})
        eccodes.codes_set(handle, "bitmapPresent", 1)
        eccodes.codes_set_values(handle, np.r_[9999, values[1:]])

    copy_grib(path, tmp_path / "ml", lambda get: get("level") in (1, 136, 137))
    copy_grib(path, tmp_path / "pl", lambda get: get("level") > 135, to_pressure_levels)
    both = tmp_path / "both.grib"
    both.write_bytes((tmp_path / "ml").read_bytes() + (tmp_path / "pl").read_bytes())
    for where in (both, tmp_path / "?l"):
        with pytest.raises(
            InputError, match=r"T could be .*input\.dimensions\.level: hybrid or iso"
        ):
            open_ensemble(where)
        ours = open_ensemble(where, dimensions={"level": "isobaricInhPa"}, variables={"T": "t"})
        assert ours["level"].to_numpy().tolist() == [959, 952]
        assert ours["T"].isnull().sum("level")[0, 0, :2].to_numpy().tolist() == [2, 0]


def test_a_message_that_is_cut_absent_or_repeated(tmp_path):
    source, path = real_file("ensembles/era5-levels-members.grib"), tmp_path / "a.grib"
    whole = copy_grib(source, path, lambda get: get("dataDate") == 20170101).read_bytes()
    path.write_bytes(whole[:-100])
    with pytest.raises(InputError, match=r"Cannot read .*a\.grib: .*cut short"):
        open_ensemble(path)
    path.write_bytes(2 * whole)
    with pytest.raises(InputError, match=r"a\.grib: it has 2 messages for t"):
        open_ensemble(path).load()
    copy_grib(source, path, lambda get: (get("number"), get("level")) != (3, 850))
    with pytest.raises(InputError, match=r"no messages for t .*number 3, isobaricInhPa 850"):
        open_ensemble(path).load()


def test_gaps_among_times_and_members_and_a_spread_beside_them(tmp_path):
    eccodes, source = grib_library(), real_file("ensembles/era5-levels-members.grib")

    def change(handle):
        eccodes.codes_set(handle, "P1", 6 if eccodes.codes_get(handle, "dataTime") else 12)
        if eccodes.codes_get(handle, "number") == 0:
            eccodes.codes_set(handle, "type", "es")

    def keep(get):
        return get("dataDate") == 20170101 and (get("number"), get("dataTime")) != (3, 1200)

    path = copy_grib(source, tmp_path / "a.grib", keep, change)
    with pytest.raises(InputError, match="its lead time is 6h, not 12h"):
        open_ensemble(path)
    path = copy_grib(path, tmp_path / "b.grib", change=lambda h: eccodes.codes_set(h, "P1", 6))
    missing = open_ensemble(path)["T"].isnull().all(["level", "column"])
    assert missing["member"].to_numpy().tolist() == list(range(1, 10))
    assert missing.sum() == missing.sel(member=3)[1] == 1


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(files, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"GRIB file.*\[grib\]"):
        open_ensemble(real_file("layouts/gfs.grib2"))
