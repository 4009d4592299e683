"""Each system's lines, against values worked out by hand from its source."""

import re

import numpy as np
import pytest
from ruamel.yaml import YAML

from ensloc.core.vertical import PRESSURE
from ensloc.export.systems import ANY_SYSTEM, SYSTEMS
from ensloc.verification.trials.localization import Setting

SETTING = Setting(1000, 0.5)


def lines_of(name, setting=SETTING):
    return SYSTEMS[name].lines_for(setting, PRESSURE)


def assignments(name, setting=SETTING):
    code = re.sub(r"!.*", "", lines_of(name, setting))
    return dict(re.findall(r"([\w%()]+) *= (\(/.*/\)|[^,\s]+)", code))


def test_dart_takes_radians_and_scale_heights_per_radian():
    """threed_sphere/location_mod.f90 (get_dist), cov_cutoff_mod.f90 and the models' model_mod."""
    assert assignments("dart") == {
        "cutoff": "0.156961",
        "sampling_error_correction": ".false.",
        "adjust_obs_impact": ".false.",
        "select_localization": "1",
        "approximate_distance": ".false.",
        "horiz_dist_only": ".false.",
        "vert_normalization_scale_height": "3.1855",
    }
    assert "vert_localization_coord = 4" in lines_of("dart")
    assert "vertical_localization_coord = 'SCALEHEIGHT'" in lines_of("dart")


def test_dart_can_correct_sampling_error_and_leave_the_vertical_alone():
    setting = Setting(6371, np.inf, with_sec=True)
    keys = assignments("dart", setting)
    assert keys["sampling_error_correction"] == keys["horiz_dist_only"] == ".true."
    assert "vert_normalization_scale_height" not in keys
    assert SYSTEMS["dart"].setting_in(lines_of("dart", setting)) == setting


def test_gsi_takes_daley_lengths_and_a_negative_vertical_one():
    """GSI b0e3cba: hybrid_ensemble_isotropic.F90 (init_sf_xy, init_rf_z)."""
    assert assignments("gsi") == {
        "readin_localization": ".false.",
        "s_ens_h": "547.723",
        "s_ens_v": "-0.273861",
    }


def test_gsi_enkf_takes_supports_for_all_latitudes_and_types():
    """enkf/params.f90 of GSI b0e3cba, compiled, read these. Its taper(0.5) gave 0.208333."""
    expected = {"readin_localization": ".false."}
    for band in ("nh", "tr", "sh"):
        expected[f"corrlength{band}"] = "2000.0"
        for kind in ("", "ps", "sat"):
            expected[f"lnsigcutoff{kind}{band}"] = "1.0"
    assert assignments("gsi-enkf") == expected


def test_bump_takes_the_supports_of_its_own_kernel():
    """SABER 0f2b09b: bump/NICAS.cc, type_nam.fypp, and the tables of tools_gc99.fypp."""
    block = YAML(typ="safe").load(lines_of("jedi-var"))["saber central block"]
    assert block["saber block name"] == "BUMP_NICAS"
    assert block["calibration"] == {
        "drivers": {"multivariate strategy": "duplicated", "compute nicas": True},
        "model": {"level for 2d variables": "last"},
        "nicas": {
            "resolution": 8,
            "explicit length-scales": True,
            "horizontal length-scale": [{"groups": ["common"], "value": 1897370}],
            "vertical length-scale": [{"groups": ["common"], "value": 0.948683}],
        },
    }
    shape = SYSTEMS["jedi-var"].scheme.shape
    half_widths = 1.89737 * np.array([0.2, 0.4, 0.6])
    assert shape.vertical(half_widths) == pytest.approx([0.808, 0.424, 0.128], abs=1e-4)
    assert shape.horizontal(half_widths) == pytest.approx([0.8004, 0.4062, 0.1146], abs=0.004)


def test_jedi_letkf_takes_supports():
    """UFO 9721755: ObsHorLocGC99.h and ObsVertLocalization.h. OOPS b2e6d27: gc99.cc."""
    assert YAML(typ="safe").load(lines_of("jedi-letkf"))["obs localizations"] == [
        {"localization method": "Horizontal Gaspari-Cohn", "lengthscale": 2e6},
        {
            "localization method": "Vertical localization",
            "localization function": "Gaspari Cohn",
            "ioda vertical coordinate": "pressure",
            "apply log transformation": True,
            "vertical lengthscale": 1,
        },
    ]
    assert YAML(typ="safe").load(lines_of("jedi-letkf", Setting()))["obs localizations"] == [
        {"localization method": "Horizontal Box car", "lengthscale": 20_015_000}
    ]


def test_jedi_getkf_localizes_the_vertical_in_the_solver():
    """OOPS b2e6d27: VerticalLocEV.h."""
    keys = YAML(typ="safe").load(lines_of("jedi-getkf"))
    assert [entry["lengthscale"] for entry in keys["obs localizations"]] == [2e6]
    assert keys["local ensemble DA"]["vertical localization"] == {
        "lengthscale": 1,
        "lengthscale units": "logp",
        "fraction of retained variance": 0.99,
    }


def test_scale_letkf_takes_daley_lengths_and_zero_for_no_vertical_taper():
    """SCALE-LETKF 9d25a29: common_nml.f90 and letkf_tools.f90 (obs_local_cal)."""
    assert assignments("scale-letkf") == {"HORI_LOCAL(1)": "547723.0", "VERT_LOCAL(1)": "0.273861"}
    assert assignments("scale-letkf", Setting(1000))["VERT_LOCAL(1)"] == "0.0"
    assert "HORI_LOCAL(22)" in lines_of("scale-letkf")


def test_pdaf_takes_supports_in_metres():
    """PDAFomi_dim_obs_l.F90 and PDAFomi_obs_l.F90 of PDAF 3.0 beta, compiled with these lines, gave
    the weights below at 500 km, at 1000 km, at 0.25 in ln p, and at 500 km and 0.5."""
    shape = SYSTEMS["pdaf"].scheme.shape
    weights = shape.horizontal(np.array([0.5, 1, 0, 0.5])) * shape.vertical(
        np.array([0, 0, 0.5, 1])
    )
    assert weights == pytest.approx([0.6848958333, 0.2083333333, 0.6848958333, 0.1426866319])
    assert assignments("pdaf") == {
        "thisobs%ncoord": "3",
        "thisobs%disttype": "13",
        "locweights": "(/ 2, 2 /)",
        "cradius": "(/ 2000000.0, 2000000.0, 1.0 /)",
        "sradius": "cradius",
    }


def test_without_a_system_the_lengths_are_in_words():
    assert ANY_SYSTEM.lines_for(SETTING, PRESSURE).splitlines() == [
        "Horizontal: half-width 1000, support 2000, Daley length 548 km",
        "Vertical:   half-width 0.5, support 1, Daley length 0.274 in ln p",
    ]
    assert ANY_SYSTEM.lines_for(Setting(), PRESSURE).count("no taper") == 2


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_lines_read_back_to_rounding(name):
    system = SYSTEMS[name].on(PRESSURE.levels([850, 500, 300]))
    written = system.files_for(Setting(1234.5678, 0.87654321)).setting
    assert written.horizontal_half_width == pytest.approx(1234.5678, rel=1e-5)
    assert written.vertical_half_width == pytest.approx(0.87654321, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "for_very_wide", "for_infinite"),
    [
        ("dart", 50_000, 1e6),
        ("gsi", 10_042, 10_042),
        ("gsi-enkf", 50_000, 1e6),
        ("jedi-var", 21_082, 21_082),
        ("jedi-letkf", 10_008, np.inf),
        ("jedi-getkf", 10_008, np.inf),
        ("scale-letkf", 36_515, 36_515),
        ("pdaf", 50_000, 1e6),
        ("saber-diffusion", 9129, 9129),
    ],
)
def test_a_half_width_is_cut_to_the_widest_that_the_system_applies(
    name, for_very_wide, for_infinite
):
    very_wide = SYSTEMS[name].setting_in(lines_of(name, Setting(50_000, 1)))
    assert very_wide.horizontal_half_width == pytest.approx(for_very_wide, rel=1e-4)
    untapered = SYSTEMS[name].setting_in(lines_of(name, Setting()))
    assert untapered.horizontal_half_width == pytest.approx(for_infinite, rel=1e-4)
    assert untapered.vertical_half_width > 999


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_shape_of_taper_has_the_daley_length_of_gaspari_cohn(name):
    step = 1.89737 / 200  # of the table of BUMP's horizontal kernel
    for profile in filter(None, SYSTEMS[name].scheme.shape[:2]):
        curvature = 2 * (1 - profile(np.array(step))) / step**2
        assert curvature == pytest.approx(10 / 3, rel=0.01)


def test_only_dart_takes_sec_and_none_takes_a_matrix():
    with_sec = Setting(with_sec=True)
    assert [name for name, system in SYSTEMS.items() if system.takes(with_sec)] == ["dart"]
    matrix = Setting(column_factor=np.ones((1, 1, 1, 1)))
    assert not any(system.takes(matrix) for system in SYSTEMS.values())
