"""Weights, bands, profiles, factors, maps and types: who takes them, and in which keys."""

from dataclasses import replace
from datetime import UTC, datetime

import f90nml
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

from ensloc.core.errors import InputError
from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_UPWARDS, PRESSURE
from ensloc.export.header import ExportHeader
from ensloc.export.result import ResultIdentity
from ensloc.export.systems import SYSTEMS
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from ensloc.verification.trials.refinements import (
    Band,
    HalfWidthMap,
    HalfWidthProfiles,
    Hybrid,
    VariableFactors,
)
from support.exports import ODD_NAME

HEADER = ExportHeader(
    ResultIdentity(ODD_NAME, "abc", datetime(2020, 1, 1, tzinfo=UTC), {}), "GC", 20, "", ""
)
LEVELS = (950, 850, 700, 500, 300, 200)
LABELS = ("T", "Q")
FLAT = (1,) * 6
WIDER = (1, 1.2, 1, 1.5, 2, 2)
DEEPER = (1, 1, 1.5, 2, 2, 1)
PARTS = {
    "static": {"hybrid": Hybrid((0.7,), (0.4,))},
    "static by level": {"hybrid": Hybrid((0.9, 0.9, 0.8, 0.7, 0.6, 0.5), (0.1,) * 6, LEVELS)},
    "members": {"hybrid": Hybrid((0.7,), (0.4,), extra_members=20)},
    "bands": {"larger_bands": (Band(685, 2000, 1),), "between_bands": 0.8},
    "level": {"profiles": HalfWidthProfiles(LABELS, LEVELS, (WIDER,) * 2, (DEEPER,) * 2)},
    "variable": {"profiles": HalfWidthProfiles(LABELS, LEVELS, (FLAT, (0.5,) * 6), (FLAT,) * 2)},
    "factors": {"variable_factors": VariableFactors(LABELS, ((1, 0.3), (0.3, 1)))},
    "map": {"half_width_map": HalfWidthMap((10, 10, 20), (175, -175, 180), (0.5, 2, 1), 1000)},
    "type": {"by_type": (TypeHalfWidths("aircraft.airTemperature", 300, 0.5),)},
}
TAKEN = {
    "gsi": ["static", "static by level", "bands", "level", "variable", "factors"],
    "gsi-enkf": ["members", "level"],
    "jedi-var": ["static", "level", "variable", "factors", "map"],
    "saber-diffusion": ["static"],
    "jedi-letkf": ["members", "type"],
    "jedi-getkf": ["members", "type"],
    "scale-letkf": ["members", "factors", "type"],
    "pdaf": ["members", "variable", "type"],
}


def with_parts(*parts):
    keys = {key: value for part in parts for key, value in PARTS[part].items()}
    return Setting(1000, 0.5, **keys)


def written(name, setting, levels=LEVELS, coordinate=PRESSURE):
    system = SYSTEMS[name].on(coordinate.levels(levels), are_the_models=True)
    return system.files_for(setting)


def keys_of(files):
    return YAML(typ="safe").load(files.lines)


def calibration_of(files):
    return keys_of(files)["saber central block"]["calibration"]


def numbers_in(setting):
    """All that a system applies, whichever way it is split into half-widths and factors."""
    half_widths = np.array([setting.horizontal_half_width, setting.vertical_half_width])
    if setting.profiles:
        half_widths = (
            np.transpose([setting.profiles.horizontal, setting.profiles.vertical]) * half_widths
        )
    values = [*half_widths.ravel(), setting.between_bands]
    for band in setting.larger_bands:
        values += [band.split, band.horizontal_half_width, band.vertical_half_width]
    for _, *own in setting.by_type:
        values += own
    if setting.hybrid:
        values += [*setting.hybrid.ensemble_weight, *setting.hybrid.static_weight]
    if setting.variable_factors:
        values += np.ravel(setting.variable_factors.factors).tolist()
    return values


@pytest.mark.parametrize("name", TAKEN)
def test_what_each_system_takes(name):
    assert [part for part in PARTS if SYSTEMS[name].takes(with_parts(part))] == TAKEN[name]


@pytest.mark.parametrize(
    ("name", "parts"),
    [(name, [part]) for name, parts in TAKEN.items() for part in parts]
    + [
        ("gsi", ["static by level", "bands", "level", "factors"]),
        ("gsi", ["static", "bands", "variable", "factors"]),
        ("jedi-var", ["static", "level", "factors"]),
        ("scale-letkf", ["factors", "type"]),
    ],
)
def test_what_is_taken_reads_back_to_rounding(name, parts):
    setting = with_parts(*parts)
    read = written(name, setting).setting
    assert read.refinements == setting.refinements
    assert_allclose(numbers_in(read), numbers_in(setting), rtol=0.005)
    assert SYSTEMS[name].lines_for(setting, PRESSURE)  # as the report asks, without levels


def test_some_refinements_exclude_each_other():
    assert not SYSTEMS["jedi-var"].takes(with_parts("variable", "factors"))
    three = HalfWidthProfiles(("T", "Q", "U"), LEVELS, (FLAT, WIDER, DEEPER), (FLAT,) * 3)
    assert not SYSTEMS["gsi"].takes(Setting(1000, 0.5, profiles=three))
    assert SYSTEMS["gsi"].variable_groups([["T"], ["Q"], ["U", "V"]]) == [["T", "U", "V"], ["Q"]]
    one_space = TypeHalfWidths("sondes.T", 300), TypeHalfWidths("sondes.U", 400)
    assert not SYSTEMS["jedi-letkf"].takes(Setting(1000, by_type=one_space))
    assert not SYSTEMS["scale-letkf"].takes(Setting(1000, by_type=(TypeHalfWidths("PHARAD", 3),)))


def test_gsi_lists_each_groups_bands_and_then_the_split():
    """gsimod.F90 and setup_ensgrp2aensgrp of GSI b0e3cba."""
    files = written("gsi", with_parts("static", "bands", "variable", "factors"))
    assert dict(f90nml.reads(files.lines)["hybrid_ensemble"]) == {
        "readin_localization": False,
        "s_ens_h": [1095.45, 547.723, 547.723, 273.861, 685],
        "s_ens_v": [-0.547723, -0.273861, -0.547723, -0.273861, 0],
        "nsclgrp": 2,
        "ngvarloc": 2,
        "naensloc": 5,
        "r_ensloccov4scl": 0.8,
        "global_spectral_filter_sd": False,
        "assign_vdl_nml": False,
        "r_ensloccov4var": 0.3,
        "readin_beta": False,
        "beta_s0": 0.4,
        "beta_e0": 0.7,
    }
    assert 'above 10 for exactly the variables that stand for "Q"' in files.lines


def test_hybens_info_has_a_block_for_each_length_and_nothing_after():
    """hybens_localization_setup of GSI b0e3cba, compiled, read these values. With naensloc above 1
    it reads to the end. init_sf_xy gives a length that it has seen before the filter of the level
    below, so 1095.4 does not come back."""
    files = written("gsi", with_parts("static by level", "bands", "level"), LEVELS[::-1])
    first, *rows = files.further["hybens_info"](HEADER).splitlines()
    assert first.startswith("   6  # ensloc study ")
    assert len(rows) == 18
    assert rows[:6] == [
        "  1095.4   -.548     0.1000     0.9000",
        "  1314.5   -.548     0.1000     0.9000",
        "  1095.3   -.822     0.1000     0.8000",
        "  1643.2   -1.10     0.1000     0.7000",
        "  2190.9   -1.10     0.1000     0.6000",
        "  2190.9   -.548     0.1000     0.5000",
    ]
    assert {row[:16] for row in rows[12:]} == {"   685.0   0.000"}
    assert "readin_beta = .true." in files.lines


def test_a_profile_is_interpolated_to_the_models_levels_and_held_beyond():
    files = written("gsi", with_parts("level"), [1000, np.sqrt(500 * 300), 10])
    rows = files.further["hybens_info"](HEADER).splitlines()[1:]
    assert_allclose([float(row[:8]) for row in rows], 547.7 * np.sqrt([1, 3, 4]), atol=0.1)


def test_gsis_enkf_has_a_root_of_two_only_in_the_horizontal():
    """enkf/read_locinfo.f90 of GSI b0e3cba, compiled, printed these supports for the file."""
    files = written("gsi-enkf", with_parts("level"))
    half_widths = np.reshape(numbers_in(files.setting)[:-1], (6, 2, 2))[:, 0]
    km = [1999.918, 2400.120, 1999.552, 3000.059, 3999.835, 3999.835]
    ln_p = [0.999230, 0.999230, 1.500135, 2.001041, 2.001041, 0.999230]
    assert_allclose(2 * half_widths.T, [km, ln_p], rtol=1e-6)
    rows = files.further["hybens_info.enkf"](HEADER).splitlines()
    assert rows[1] == "   547.7   -.387     0.0000     1.0000"


def test_bump_crosses_its_groups_and_weights_its_pairs():
    """type_nam.fypp and nicas_apply_sqrt in type_nicas.fypp of SABER 0f2b09b."""
    crossed = calibration_of(written("jedi-var", with_parts("variable")))
    assert crossed["drivers"]["multivariate strategy"] == "crossed"
    assert crossed["model"]["groups"][0] == {
        "group name": "group1",
        "variables": ["air_temperature"],
    }
    assert crossed["nicas"]["horizontal length-scale"] == [
        {"groups": ["group1"], "value": 1897370},
        {"groups": ["group2"], "value": 948683},
    ]

    system = SYSTEMS["jedi-var"].with_names({"Q": [ODD_NAME]})
    weighted = calibration_of(system.files_for(with_parts("factors")))
    assert weighted["drivers"]["multivariate strategy"] == "duplicated and weighted"
    assert weighted["nicas"]["common localization weights"] == [
        {"row variables": ["air_temperature"], "column variables": [ODD_NAME], "value": 0.2997}
    ]


@pytest.mark.parametrize(("levels", "surface"), [(LEVELS, "first"), (LEVELS[::-1], "last")])
def test_bumps_profile_and_surface_follow_the_models_order(levels, surface):
    calibration = calibration_of(written("jedi-var", with_parts("level"), levels))
    (entry,) = calibration["nicas"]["horizontal length-scale"]
    assert entry["profile"][levels.index(200)] == 3794730
    assert calibration["model"]["level for 2d variables"] == surface


def test_a_short_support_gets_a_grid_on_which_nicas_does_not_stop():
    """type_nicas_cmp.fypp: 15,000 points give a global support of 380 km the resolution 1.9."""
    nicas = calibration_of(written("jedi-var", Setting(200, 0.5)))["nicas"]
    area = 4 * np.pi * 6371**2
    resolution = np.sqrt(nicas["max horizontal grid size"] * np.sqrt(3) * 379.473**2 / (2 * area))
    assert resolution == pytest.approx(8, rel=1e-4)


def test_a_map_becomes_fields_that_no_explicit_length_overwrites(tmp_path):
    """cmat_from_nam in type_cmat.fypp runs after the fields are read."""
    setting = with_parts("map", "level")
    files = written("jedi-var", setting)
    calibration = calibration_of(files)
    assert "explicit length-scales" not in calibration["nicas"]
    assert [entry["parameter"] for entry in calibration["input model files"]] == ["rh", "rv"]

    files.further["bump_supports.nc"](HEADER)(tmp_path / "a.nc")
    fields = xr.load_dataset(tmp_path / "a.nc")
    assert np.ptp(fields["longitude"].to_numpy()) < 40  # across the date line, not round the Earth
    at_centre = fields.sel(level=200).interp(latitude=10, longitude=185)
    factor = setting.half_width_map.at(np.array([10]), np.array([-175]))[0]
    assert at_centre["rh"] == pytest.approx(2 * 1897370 * factor, rel=0.02)
    assert at_centre["rv"] == pytest.approx(0.948683, rel=1e-5)


@pytest.mark.parametrize("name", ["jedi-var", "saber-diffusion"])
def test_jedis_weights_multiply_the_variances(name):
    """base/HybridCovariance.h of OOPS b2e6d27."""
    components = keys_of(written(name, with_parts("static")))["components"]
    weights = {part["covariance"]["covariance model"]: part["weight"] for part in components}
    assert weights == {"SABER": {"value": 0.4}, "ensemble": {"value": 0.7}}


def test_jedi_gives_a_length_to_a_whole_obs_space():
    by_type = tuple(TypeHalfWidths(f"{ODD_NAME}.{name}", 300, 0.5) for name in ("u", "v"))
    files = written("jedi-letkf", Setting(1000, 0.5, by_type=by_type))
    (observer,) = keys_of(files)["observers"]
    assert observer["obs space"] == {"name": ODD_NAME}
    assert observer["obs localizations"][0]["lengthscale"] == 600_000
    assert files.setting.by_type == by_type


def test_scale_letkfs_types_and_variables():
    """read_nml_letkf_obs and read_nml_letkf_var_local in common_nml.f90 of SCALE-LETKF 9d25a29,
    compiled, read these values."""
    rows = (1, 0.5, 0.8, 0.8), (0.5, 1, 0.4, 0.4), (0.8, 0.4, 1, 1), (0.8, 0.4, 1, 1)
    setting = Setting(
        270,
        0.5,
        variable_factors=VariableFactors(("T", "Q", "U", "V"), rows),
        by_type=(TypeHalfWidths("RADIOSONDE_TEMPERATURE", 500, 0.5),),
    )
    files = written("scale-letkf", setting)
    groups = f90nml.reads(files.lines)
    assert groups["param_letkf_obs"]["hori_local"] == [273861] + 20 * [147885]
    assert dict(groups["param_letkf_var_local"]) == {
        "var_local_t": [0.8, 0.8, 1, 1, 1, 0.5, 1, 1, 1, 1, 1],
        "var_local_q": [0.4, 0.4, 1, 0.5, 1, 1, 1, 1, 1, 1, 1],
        "var_local_uv": [1, 1, 1, 0.8, 1, 0.4, 1, 1, 1, 1, 1],
    }
    assert_allclose(numbers_in(files.setting), numbers_in(setting), rtol=1e-5)


def test_a_types_name_stays_a_comment_in_pdafs_lines():
    own = TypeHalfWidths("a\ncradius = 1.0", 300)
    files = written("pdaf", Setting(1000, by_type=(own,)))
    assert [line for line in files.lines.splitlines() if line[0] != "!"] == [
        "thisobs%ncoord = 2",
        "thisobs%disttype = 3",
        "locweight = 2",
        "cradius = 2000000.0",
        "cradius = 600000.0",
        "sradius = cradius",
    ]


@pytest.mark.parametrize(
    ("name", "coordinate", "half_width", "words"),
    [
        ("gsi", LEVELS_UPWARDS, 3, "s_ens_v = 1.64317,"),
        ("jedi-var", HEIGHT, 3000, "value: 5692.1"),
        ("jedi-var", DEPTH, 100, "profile: [18.9737, 12.6491, 4.74342, 3.16228]"),
        ("saber-diffusion", DEPTH, 100, "fixed value: 1.82574\n          levels: 4"),
        ("jedi-letkf", HEIGHT, 3000, "height\n  apply log transformation: false"),
        ("jedi-getkf", HEIGHT, 3000, "lengthscale: 6000.0\n    lengthscale units: height"),
        ("jedi-getkf", LEVELS_UPWARDS, 3, "lengthscale: 6.0\n    lengthscale units: levels"),
        ("pdaf", DEPTH, 100, "2000000.0, 200.0 /)"),
    ],
)
def test_each_system_has_its_own_distance_in_other_coordinates(name, coordinate, half_width, words):
    files = written(name, Setting(1000, half_width), [10, 20, 40, 100], coordinate)
    assert words in files.lines
    assert files.setting.vertical_half_width == pytest.approx(half_width, rel=1e-5)


def test_socas_letkf_has_no_vertical_taper_and_none_is_scored():
    """SOCA 964fd66: its GeometryIterator asserts two dimensions."""
    system = SYSTEMS["jedi-letkf"].on(DEPTH.levels([10, 100]))
    files = system.files_for(replace(with_parts(), vertical_half_width=50))
    assert len(keys_of(files)["obs localizations"]) == 1
    assert files.setting.vertical_half_width == np.inf
    assert not system.scheme.shape.has_vertical


@pytest.mark.parametrize(
    ("name", "coordinate", "remedy"),
    [
        ("gsi", HEIGHT, "on the model's own"),
        ("gsi-enkf", LEVELS_UPWARDS, "on pressure levels"),
        ("scale-letkf", HEIGHT, "on pressure levels"),
        ("jedi-letkf", LEVELS_UPWARDS, "heights for MPAS-JEDI"),
        ("jedi-getkf", DEPTH, "use jedi-letkf"),
    ],
)
def test_a_coordinate_that_a_system_lacks_is_refused_before_any_tuning(name, coordinate, remedy):
    with pytest.raises(InputError, match=f"cannot localize in {coordinate.name}.*{remedy}"):
        SYSTEMS[name].on(coordinate.levels([1, 2]))
