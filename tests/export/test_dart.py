"""What DART 11.21.1 is given for a setting of the trials, without a file to merge."""

from dataclasses import replace

import f90nml
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.statistics.sec_table import sec_table
from ensloc.core.vertical import DEPTH, PRESSURE
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems import SYSTEMS
from ensloc.export.systems.dart.sec_file import _tables
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from ensloc.verification.trials.refinements import HalfWidthProfiles, VariableFactors

SETTING = Setting(1000, 0.5)
DART = SYSTEMS["dart"]


def impacts_of(files):
    rows = map(str.split, files.further["obs_impact_table.txt"](None).splitlines())
    return {(kind, quantity): float(factor) for kind, quantity, factor in rows}


@pytest.mark.parametrize(
    ("layout", "keys"),
    [
        ("WRF", {"vert_localization_coord": 4}),
        ("MPAS", {"vert_localization_coord": 4, "no_normalization_of_scale_heights": True}),
        (
            "CAM",
            {
                "vertical_localization_coord": "SCALEHEIGHT",
                "no_normalization_of_scale_heights": True,
            },
        ),
    ],
)
def test_the_layout_gives_the_key_for_the_vertical_coordinate(layout, keys):
    """Each model's model_mod.f90."""
    lines = DART.for_model(ModelFacts(layout)).lines_for(SETTING, PRESSURE)
    assert dict(f90nml.reads(lines)["model_nml"]) == keys


def test_factors_reach_wrfs_state_the_observations_and_the_aircraft():
    """assim_tools_mod.f90 looks the table up for later observations too, by their quantity."""
    factors = VariableFactors(("T", "U", "X"), ((1, 0.4, 0.2), (0.4, 1, 0.2), (0.2, 0.2, 1)))
    files = DART.for_model(ModelFacts("WRF")).files_for(replace(SETTING, variable_factors=factors))
    impacts = impacts_of(files)
    for quantity in ("POTENTIAL_TEMPERATURE", "TEMPERATURE", "GEOPOTENTIAL_HEIGHT", "PRESSURE"):
        assert impacts["AIRCRAFT_U_WIND_COMPONENT", f"QTY_{quantity}"] == 0.4
        assert impacts["ACARS_TEMPERATURE", f"QTY_{quantity}"] == 1
    assert f90nml.reads(files.lines)["assim_tools_nml"]["adjust_obs_impact"] is True
    # DART has no name for X, so the score must not count on its factors.
    assert files.setting.variable_factors.factors == ((1, 0.4, 1), (0.4, 1, 1), (1, 1, 1))
    assert "--name X=TYPE" in " ".join(files.notes)


def test_an_ocean_has_its_own_names():
    """obs_def_ocean_mod.f90 and ocean_quantities_mod.f90."""
    factors = VariableFactors(("S", "U"), ((1, 0.4), (0.4, 1)))
    system = DART.for_model(ModelFacts("ROMS", coordinate=DEPTH))
    impacts = impacts_of(system.files_for(Setting(100, 50, variable_factors=factors)))
    assert impacts["FLOAT_SALINITY", "QTY_U_CURRENT_COMPONENT"] == 0.4


def test_half_widths_by_variable_become_cutoffs_by_type():
    profiles = HalfWidthProfiles(
        ("T", "Q", "X"), (850, 500), ((1, 1), (0.5, 0.5), (2, 2)), ((1, 1), (0.25, 0.25), (1, 1))
    )
    files = DART.files_for(replace(SETTING, profiles=profiles))
    groups = f90nml.reads(files.lines)
    assert groups["assim_tools_nml"]["special_localization_obs_types"] == [
        f"{platform}_SPECIFIC_HUMIDITY"
        for platform in ("RADIOSONDE", "DROPSONDE", "AIRCRAFT", "ACARS")
    ]
    assert groups["assim_tools_nml"]["special_localization_cutoffs"] == [0.0784806] * 4
    assert groups["location_nml"]["special_vert_normalization_scale_heights"] == [1.59275] * 4
    assert_allclose(np.array(files.setting.profiles.horizontal)[:, 0], [1, 0.5, 1], rtol=1e-5)


@pytest.mark.parametrize("vertical", [0.5, 0.25, np.inf])
def test_half_widths_by_type_read_back(vertical):
    own = TypeHalfWidths("ACARS_TEMPERATURE", 500, vertical)
    (read,) = DART.files_for(replace(SETTING, by_type=(own,))).setting.by_type
    assert read.name == own.name
    assert_allclose(read[1:], own[1:], rtol=1e-5)


def test_only_types_that_dart_can_name_are_tuned_apart():
    names = ["ACARS_TEMPERATURE", "RAW_STATE_VARIABLE", "sondes/airTemperature"]
    assert list(map(DART.type_class, names)) == ["ACARS_TEMPERATURE", "", ""]


def test_interpolated_rows_of_the_sec_table_are_near_the_integrals():
    assert_allclose(_tables(set())["alpha"].sel(ens_sizes=150), sec_table(150).alpha, atol=0.001)
