"""`localization_lengths`, as a notebook uses it."""

import numpy as np
import pytest
import xarray as xr

from ensloc import InputError, localization_lengths
from ensloc.core.statistics import slabs
from support.fields import three_levels

QUICK = {"pairs": 600, "repeats": 2, "max_separation": 100}


@pytest.fixture(scope="module")
def ensemble():
    return three_levels().draw(20, size=30).to_dataset(name="T")


def test_the_defaults_come_from_the_grid_and_the_three_lengths_differ(ensemble):
    lengths = localization_lengths(
        ensemble.isel(latitude=slice(20)).assign(QS=0 * ensemble["T"][:, :, :20]), min_pairs=300
    )
    assert (
        lengths["horizontal_length"].dims
        == lengths["vertical_length"].dims
        == ("variable", "level")
    )
    np.testing.assert_array_equal(lengths["separation"], np.arange(0, 171, 10))
    temperature = lengths.sel(variable="T")
    assert (temperature["accepted_repeats"] == 10).all()
    for direction in ("horizontal", "vertical"):
        length = temperature[f"{direction}_length"]
        np.testing.assert_allclose(
            temperature[f"{direction}_half_width"] / length, 1.826, atol=1e-3
        )
        np.testing.assert_allclose(temperature[f"{direction}_support"] / length, 3.651, atol=1e-3)

    zero = lengths.sel(variable="QS")
    assert zero["horizontal_length"].isnull().all()
    assert {zero["level_status"].flag_meanings.split()[s] for s in zero["level_status"].values} == {
        "no_spread"
    }
    assert zero["missing_classes"].sel(reason="no_pairs") == 18 * 6


def test_chunks_slabs_and_the_order_of_dimensions_do_not_matter(ensemble, monkeypatch):
    expected = localization_lengths(ensemble, **QUICK)
    monkeypatch.setattr(slabs, "SLAB_BYTES", 100_000)
    other = ensemble.transpose("latitude", "level", "longitude", "member").chunk(member=7)
    xr.testing.assert_identical(localization_lengths(other, **QUICK), expected)


@pytest.mark.slow
def test_regions_and_cycles_get_their_own_lengths():
    short, long = (three_levels(length).draw(60, size=40, seed=length) for length in (12, 30))
    is_north = short["latitude"] >= 0
    cycles = xr.concat([short, long.where(is_north, short)], "cycle").to_dataset(name="T")
    regions = {
        "south": ~is_north,
        "late north": is_north & xr.DataArray([False, True], dims="cycle"),
    }
    # The two results differ by their draws of pairs, so these must be many.
    keys = QUICK | {"pairs": 1500, "repeats": 10, "min_pairs": 150}
    lengths = localization_lengths(cycles, regions=regions, **keys).isel(variable=0)

    alone = localization_lengths(long.isel(latitude=is_north).to_dataset(name="T"), **keys)
    south, north = lengths["horizontal_length_by_region"]
    np.testing.assert_allclose(north, alone["horizontal_length"][0], rtol=0.05)
    assert (north > 2 * south).all()
    early, late = lengths["horizontal_length_by_cycle"]
    assert ((early < lengths["horizontal_length"]) & (lengths["horizontal_length"] < late)).all()
    np.testing.assert_allclose(lengths["horizontal_length_cycle_sd"], (late - early) / np.sqrt(2))
    assert (lengths["pair_count"] == 2 * 1500).all()


def test_one_level_has_a_horizontal_length_alone(ensemble):
    lengths = localization_lengths(ensemble.isel(level=[0]), **QUICK)
    expected = localization_lengths(ensemble, **QUICK)["horizontal_length"][0, 0]
    assert lengths["horizontal_length"].item() == pytest.approx(expected.item(), rel=0.15)
    assert lengths["vertical_length"].isnull().all()


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda e: e.isel(member=range(4)), {}, "4 members, but m15 needs at least 5"),
        (lambda e: e.drop_vars("latitude"), {}, "no horizontal coordinates"),
        (lambda e: e.drop_vars("level"), {}, "pressure in hPa"),
        (lambda e: e.expand_dims(time=2), {}, "rename it to 'cycle'"),
        (lambda e: e.isel(latitude=[0], longitude=[0]), {}, "columns at different places"),
        (None, {"class_width": 9}, "class_width is 9 km, which is below the grid spacing of 9.99"),
        (None, {"class_width": 10_000}, "only 410.1 km across"),
        (None, {"max_separation": 5}, "max_separation is 5 km"),
        (None, {"pairs": 0}, "pairs is 0"),
        (None, {"pairs": 10, "min_pairs": 0}, "min_pairs is 0"),
        (None, {"regions": {"a": xr.DataArray([1.0])}}, "must be a boolean DataArray"),
        (None, {"regions": {"a": xr.DataArray([True], dims="latitude")}}, "own grid"),
    ],
)
def test_bad_input(ensemble, change, keys, message):
    with pytest.raises(InputError, match=message):
        localization_lengths(change(ensemble) if change else ensemble, **keys)
