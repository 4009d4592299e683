"""Merging into DART's input.nml. Every expected value is for DART 11.21.1."""

import re
from dataclasses import replace
from pathlib import Path

import f90nml
import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from ensloc.cli import app
from ensloc.core.errors import InputError
from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_DOWNWARDS, PRESSURE
from ensloc.export.destination import Destination
from ensloc.export.merge.current import current_lines
from ensloc.export.merge.merging import merged
from ensloc.export.merge.rules.base import Exported
from ensloc.export.merge.source import SourceText
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems import SYSTEMS
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from support.dart_inputs import BGRID, CAM, CM1, LORENZ_96, OCEAN, WRF
from support.exports import LEVELS, gaspari_cohn, printed_score, separation, synthetic_forecast

SETTING = Setting(1000, 0.5)
FACTS = ModelFacts(variables={"T": "K", "Q": "1", "U": "m/s"})


class Copy:
    """A merged file, as another reader sees it."""

    def __init__(self, folder, text, setting=SETTING, names=None, **facts):
        source = SourceText(folder / "input.nml", text)
        facts = replace(FACTS, source=source, **facts)
        lines = SYSTEMS["dart"].for_model(facts).lines_for(setting, facts.coordinate)
        destination = Destination("dart", folder, folder / "copy.nml")
        ours = Exported("dart", lines, 20, facts, names=names or {})
        self.merge = merged(source, ours, {}, destination)
        self.merge.files[destination.copy](destination.copy)
        self.text = destination.copy.read_text()
        self.groups = f90nml.reads(self.text.partition("\n")[2])
        self.remarks = " ".join(self.merge.remarks)
        self.changes = [line for line in self.merge.difference[2:] if line[0] in "+-"]


def with_keys(text, group, lines):
    return text.replace(f"&{group}\n", f"&{group}\n{lines}\n")


def test_wrf_leaves_height_for_scale_height(tmp_path):
    """wrf/model_mod.f90: vert_localization_coord 4 is VERTISSCALEHEIGHT, and 3 the default."""
    copy = Copy(tmp_path, WRF)
    assert copy.changes == [
        "+   select_localization = 1",
        "-   cutoff                    = 0.05,  ! since May",
        "-   sampling_error_correction = .true.,",
        "+   cutoff                    = 0.156961,  ! since May",
        "+   sampling_error_correction = .false.,",
        "-   vert_localization_coord = 3",
        "+   vert_localization_coord = 4",
        "+   approximate_distance = .false.",
        "+   vert_normalization_scale_height = 3.1855",
    ]
    assert "also holds for RADAR_REFLECTIVITY" in copy.remarks
    assert Copy(tmp_path, copy.text).merge.difference == []


def test_cam_loses_its_table_of_distances(tmp_path):
    """threed_sphere/location_mod.f90 (get_dist), and scale_height in cam_common_code_mod.f90."""
    copy = Copy(tmp_path, CAM.replace("SCALEHEIGHT", "PRESSURE"))
    assert copy.groups["location_nml"]["approximate_distance"] is False
    assert copy.groups["model_nml"]["vertical_localization_coord"] == "SCALEHEIGHT"
    assert copy.groups["model_nml"]["no_normalization_of_scale_heights"] is True
    assert "into steps" in copy.remarks


@pytest.mark.parametrize(
    ("text", "coordinate", "vertical", "cutoff", "key", "normalization"),
    [
        (WRF, HEIGHT, 3000, 0.156961, "vert_normalization_height", 19113),
        (OCEAN, DEPTH, 200, 0.156961, "vert_normalization_height", 1274.2),
        (BGRID, LEVELS_DOWNWARDS, 2, 0.156961, "vert_normalization_level", 12.742),
        (CM1, HEIGHT, 3000, 1e6, "vert_normalization_height", 0.003),
    ],
)
def test_other_coordinates(tmp_path, text, coordinate, vertical, cutoff, key, normalization):
    """get_dist of threed_sphere, and dist_3d_sq of threed_cartesian, whose cutoff is in metres."""
    groups = Copy(tmp_path, text, Setting(1000, vertical), coordinate=coordinate).groups
    assert groups["assim_tools_nml"]["cutoff"] == cutoff
    assert groups["location_nml"][key] == normalization
    assert ("horiz_dist_only" in groups["location_nml"]) == (text is not CM1)


def test_a_ring_has_a_length_of_one_and_no_location_group(tmp_path):
    """oned/location_mod.f90: get_dist, and get_close_init, which stops at cutoffs by type."""
    setting = Setting(2 * np.pi * 6371 / 8)
    copy = Copy(tmp_path, LORENZ_96, setting, is_ring=True)
    assert copy.groups["assim_tools_nml"]["cutoff"] == 0.125
    assert "location_nml" not in copy.groups
    with pytest.raises(InputError, match="stop at a cutoff by type"):
        Copy(tmp_path, LORENZ_96, replace(setting, by_type=(TypeHalfWidths("A", 1),)), is_ring=True)


def test_a_types_cutoff_does_not_scale_its_vertical_width(tmp_path):
    """location_mod.f90 stops unless each special type has all four normalizations."""
    by_type = (TypeHalfWidths("ACARS_TEMPERATURE", 500, 0.5),)
    copy = Copy(tmp_path, WRF, replace(SETTING, by_type=by_type))
    assert copy.groups["assim_tools_nml"]["special_localization_cutoffs"] == 0.0784806
    location = copy.groups["location_nml"]
    assert location["special_vert_normalization_obs_types"] == "ACARS_TEMPERATURE"
    assert location["special_vert_normalization_scale_heights"] == 6.371
    assert all(f"special_vert_normalization_{s}" in location for s in ("pressures", "levels"))


def test_radar_keeps_both_its_widths_and_sondes_get_ours(tmp_path):
    own = """\
   special_localization_obs_types(1:2) = 'RADIOSONDE_TEMPERATURE', 'RADAR_REFLECTIVITY'
   special_localization_cutoffs = 0.3, 0.0015
   adaptive_localization_threshold = 2000"""
    copy = Copy(tmp_path, with_keys(WRF, "assim_tools_nml", own))
    keys = copy.groups["assim_tools_nml"]
    assert keys["special_localization_obs_types"] == "RADAR_REFLECTIVITY"
    assert keys["special_localization_cutoffs"] == 0.0015
    assert keys["adaptive_localization_threshold"] == -1
    # It had 0.0015 × 5000 km = 7.5 km, which is one scale height.
    assert copy.groups["location_nml"]["special_vert_normalization_scale_heights"] == 666.667
    assert "replace those that RADIOSONDE_TEMPERATURE had" in copy.remarks


def test_their_impact_table_keeps_what_the_study_is_not_about(tmp_path):
    text = with_keys(WRF, "assim_tools_nml", "adjust_obs_impact = T, obs_impact_filename = 'mine'")
    assert "stays on" in Copy(tmp_path, text).remarks
    (tmp_path / "mine").write_text(
        "ACARS_TEMPERATURE QTY_U_WIND_COMPONENT 0.5\nRADAR_REFLECTIVITY QTY_U_WIND_COMPONENT 0.0\n"
    )
    copy = Copy(tmp_path, text)
    assert copy.groups["assim_tools_nml"]["obs_impact_filename"] == "obs_impact_table.txt"
    table = copy.merge.files[tmp_path / "obs_impact_table.txt"]
    assert table.split() == ["RADAR_REFLECTIVITY", "QTY_U_WIND_COMPONENT", "0.000000"]


def test_what_name_gives_to_a_variable_is_the_studys(tmp_path):
    own = """\
   adjust_obs_impact = T, obs_impact_filename = 'mine'
   special_localization_obs_types = 'MY_PROBE', special_localization_cutoffs = 0.3"""
    (tmp_path / "mine").write_text("MY_PROBE QTY_MINE 0.5\nRADAR_REFLECTIVITY QTY_MINE 0.0\n")
    names = {"T": ["my_probe"], "U": ["QTY_MINE"]}
    copy = Copy(tmp_path, with_keys(WRF, "assim_tools_nml", own), names=names)
    table = copy.merge.files[tmp_path / "obs_impact_table.txt"]
    assert table.split() == ["RADAR_REFLECTIVITY", "QTY_MINE", "0.000000"]
    assert "MY_PROBE" not in copy.text


def test_a_group_after_anothers_slash_gets_a_line_of_its_own(tmp_path):
    copy = Copy(tmp_path, CAM.replace("&location_nml", "&other_nml\n/ &location_nml"))
    assert "&other_nml\n/\n&location_nml\n" in copy.text
    assert copy.groups["location_nml"]["approximate_distance"] is False


def test_the_group_that_dart_finds_is_changed(tmp_path):
    """utilities_mod.f90 (find_namelist_in_file) wants the group's name alone on its line."""
    passed_over = "&assim_tools_nml ! old\n cutoff = 9\n/\n"
    ignored = "&assim_tools_nml\n cutoff = 8\n/\n"
    copy = Copy(tmp_path, f"\n{passed_over}{CAM}{ignored}")
    assert re.findall(r"cutoff = (\S+)", copy.text) == ["9", "0.156961", "8"]
    assert "more than once" in copy.remarks
    assert "\n&location_nml\n" in Copy(tmp_path, CAM.replace("&loc", "\t&loc")).text


@pytest.mark.parametrize(
    ("text", "setting", "message"),
    [
        (CM1, SETTING, "in height only, but the study is in pressure"),
        (BGRID, SETTING, "in level only"),
        (LORENZ_96, SETTING, "line 8: this file is for a one-dimensional model"),
        (CAM.partition("&location_nml")[0], SETTING, "without a group &location_nml"),
        ("&nam_enkf\n/\n", SETTING, "line 2: .*Its groups are: &nam_enkf. Give --merge your input"),
        (CAM.replace("= 20", "= 300"), Setting(9, 1, True), "line 3: .*Add --sec-size 300"),
        (CAM.replace("= 20", "= 3"), Setting(9, 1, True), "line 3: .*Set ens_size .*at least 4 "),
        (CAM, Setting(9, by_type=(TypeHalfWidths("a' /", 1),)), "is no observation type"),
    ],
)
def test_refusals(tmp_path, text, setting, message):
    with pytest.raises(InputError, match=message):
        Copy(tmp_path, text, setting)


@pytest.mark.parametrize(
    ("text", "coordinate", "keys"),
    [
        (CAM, PRESSURE, "horizontal_half_width: 955.65, vertical_half_width: 0.225"),
        (WRF, HEIGHT, "horizontal_half_width: 318.55, sampling_error_correction: true"),
        (
            WRF.replace("5000000", "75000"),
            PRESSURE,
            "horizontal_half_width: 318.55, vertical_half_width: 0.5, "
            "sampling_error_correction: true",
        ),
        (BGRID, LEVELS_DOWNWARDS, "horizontal_half_width: 1274.2"),
        (CM1, HEIGHT, "horizontal_half_width: 15.0, vertical_half_width: 15000.0"),
    ],
)
def test_the_current_setting_with_darts_defaults(tmp_path, text, coordinate, keys):
    (tmp_path / "input.nml").write_text(text)
    assert current_lines(tmp_path / "input.nml", "dart", coordinate)[-1] == f"current: {{{keys}}}"


def test_init_drafts_the_current_setting(tmp_path):
    synthetic_forecast(0, members=10).to_netcdf(tmp_path / "2024010100.nc")
    (tmp_path / "input.nml").write_text(CAM)
    arguments = ["init", str(tmp_path / "2024010100.nc"), "--merge", str(tmp_path / "input.nml")]
    assert CliRunner().invoke(app, arguments).exit_code == 2
    draft = CliRunner().invoke(app, [*arguments, "--system", "DART"]).stdout
    assert "\n  current: {horizontal_half_width: 955.65, vertical_half_width: 0.225}\n" in draft


def test_the_score_is_that_of_wrfs_state_and_the_files_types(study, tmp_path):
    """wrf/work/input.nml has T as QTY_POTENTIAL_TEMPERATURE, and Q as a mixing ratio."""
    (tmp_path / "input.nml").write_text(WRF)
    said = study.export(
        "dart", tmp_path / "new", "--method=SINGLE", "--merge", tmp_path / "input.nml"
    )
    groups = f90nml.reads((tmp_path / "new/input.nml").read_text().partition("\n")[2])
    keys = groups["assim_tools_nml"]
    assert keys["adjust_obs_impact"] is True
    rows = map(str.split, (tmp_path / "new" / keys["obs_impact_filename"]).read_text().splitlines())
    impact = {(kind, quantity): float(factor) for kind, quantity, factor in rows}
    types = ["ACARS_TEMPERATURE", "RADIOSONDE_SPECIFIC_HUMIDITY", "SAT_U_WIND_COMPONENT"]
    assert {kind for kind, _ in impact} == {*types, "RADIOSONDE_TEMPERATURE"}
    state = ["QTY_POTENTIAL_TEMPERATURE", "QTY_VAPOR_MIXING_RATIO", "QTY_U_WIND_COMPONENT"]
    table = np.array([[impact[kind, quantity] for quantity in state] for kind in types])
    width = keys["cutoff"] * groups["location_nml"]["vert_normalization_scale_height"]
    factor = np.einsum("vw,lm->vlwm", table, gaspari_cohn(separation(LEVELS) / width))
    assert_allclose(printed_score(said), study.reduction(factor), atol=0.06)
    assert impact[types[2], "QTY_PRESSURE"] == table[2, 0] < 1
    assert_allclose(impact[types[0], "QTY_VERTICAL_VELOCITY"], table[0, 1:].mean(), atol=1e-6)
    assert "\n-   vert_localization_coord = 3\n+   vert_localization_coord = 4\n" in said


def test_the_copy_goes_beside_an_output_that_is_no_configuration(study, tmp_path):
    block = "- saber block name: mo_vertical_localization  # mine\n  active variables: [psi]\n"
    (tmp_path / "var.yaml").write_text(f"saber outer blocks:\n{block}")
    study.export("saber", tmp_path / "new/Lv.nc", "--merge", tmp_path / "var.yaml")
    copy = (tmp_path / "new/var.yaml").read_text()
    assert block in copy
    assert f"    localization matrix file name: {tmp_path}/new/Lv.nc\n" in copy


def test_their_file_is_replaced_only_by_force(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("input.nml").write_text(CAM)
    assert "--force" in study.export("dart", ".", "--merge", "input.nml", status=2)
    assert [file.read_text() for file in tmp_path.iterdir()] == [CAM]
    study.export("dart", ".", "--merge", "input.nml", "--force")
    assert "approximate_distance = .false." in Path("input.nml").read_text()
    assert "cannot merge for csv" in study.export("csv", "a.csv", "--merge", "input.nml", status=2)
