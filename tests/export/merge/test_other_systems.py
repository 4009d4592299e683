"""Merging for GSI, SCALE-LETKF and JEDI. The files have the settings that those systems ship."""

import f90nml
import numpy as np
import pytest
from ruamel.yaml import YAML

from ensloc.core.errors import InputError
from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_DOWNWARDS, PRESSURE
from ensloc.export.destination import Destination
from ensloc.export.merge.merging import merged
from ensloc.export.merge.rules import rules_for
from ensloc.export.merge.rules.base import Exported
from ensloc.export.merge.source import SourceText
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems import SYSTEMS
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from ensloc.verification.trials.refinements import Band, HalfWidthProfiles, Hybrid, VariableFactors

LEVELS = (850, 500, 300)
PLAIN = Setting(1000, 0.5)
BY_LEVEL = Setting(
    1000, 0.5, profiles=HalfWidthProfiles(("T",), LEVELS, ((1, 2, 3),), ((1, 1, 1),))
)
FACTORS = VariableFactors(("T", "Q"), ((1, 0.5), (0.5, 1)))
FV3 = "{npz: 127}"
MPAS = "{nml_file: namelist.atmosphere}"
SOCA = "{mom6_input_nml: input.nml}"

ENVAR = """\
cost function:
  geometry: GEOMETRY
  analysis variables: [temperature, spechum, surface_pressure]
  background error:
    covariance model: hybrid
    components:
    - covariance:
        covariance model: ensemble
        localization:
          saber central block:
            saber block name: BUMP_NICAS
            read:
              io: {files prefix: loc}
              drivers: {multivariate strategy: duplicated, read local nicas: true}
      weight: {value: 0.5}
    - covariance:
        saber central block:
          saber block name: BUMP_NICAS
          read: {drivers: {multivariate strategy: univariate}}
      weight: {value: 0.5}
variational:
  iterations:
  - geometry: GEOMETRY
"""
DIAGNOSIS = """\
geometry: {npz: 127, vert coordinate: logp}
background error:
  saber central block:
    saber block name: BUMP_NICAS
    calibration:
      general: {universe length-scale: 1000.0e3}
      io: {files prefix: loc}
      drivers:
        multivariate strategy: duplicated
        compute localization: true
        write local nicas: true
      sampling: {distance classes: 10}
      nicas: {resolution: 4}
"""
FILTER = """\
geometry: GEOMETRY
observations:
  observers:
  - obs space:
      name: Aircraft
      distribution: {name: Halo, halo size: 500e3}
      obsdataout: {engine: {obsfile: out/amdar_2020121500.nc4}}
    obs operator: {name: VertInterp}
    obs localizations:
    - localization method: Horizontal SOAR
      soar horizontal decay: 0.000018
      search method: brute_force
      lengthscale: 500e3
      max nobs: 100
  - obs space: {name: AMSUA}
    obs operator: {name: CRTM}
local ensemble DA:
  solver: LETKF
"""
IN_HEIGHT = FILTER.replace(
    "      max nobs: 100\n",
    "    - {localization method: Vertical localization, ioda vertical coordinate: height}\n",
)
GETKF = FILTER.replace("LETKF", "GETKF") + (
    "  vertical localization:\n"
    "    {fraction of retained variance: .5, lengthscale: 1.5, lengthscale units: logp}\n"
)


def read(to, text, tmp_path):
    return rules_for(to).read(SourceText(tmp_path / "theirs", text))


@pytest.fixture
def merge(tmp_path):
    def keys_and_remarks(to, text, setting=PLAIN, coordinate=PRESSURE, geometry=FV3):
        """The copy's keys, and the remarks."""
        lines = SYSTEMS[to].on(coordinate.levels(LEVELS)).files_for(setting).lines
        facts = ModelFacts(variables={"T": "K", "Q": "1"}, coordinate=coordinate)
        ours = Exported(to, lines, 20, facts, texts={"hybens_info": "   3"})
        theirs = read(to, text.replace("GEOMETRY", geometry), tmp_path)
        remarks = " ".join(rules_for(to).merge(theirs, ours))
        is_namelist = text.startswith("&")
        return (f90nml.reads if is_namelist else YAML(typ="safe").load)(theirs.text), remarks

    return keys_and_remarks


def localization_in(keys):
    ensemble = keys["cost function"]["background error"]["components"][0]
    return ensemble["covariance"]["localization"]["saber central block"]


def test_gsis_scales_give_way_to_one_pair_of_lengths(merge):
    """The global case in regression/regression_namelists.sh of GSI b0e3cba has two scales."""
    theirs = "&hybrid_ensemble s_ens_h=1000,450,685, s_ens_v=-.5,-.5,0, nsclgrp=2, naensloc=3 /\n"
    keys = merge("gsi", theirs)[0]["hybrid_ensemble"]
    assert (keys["s_ens_h"], keys["s_ens_v"]) == (547.723, -0.273861)
    assert keys["nsclgrp"] == keys["naensloc"] == 1


@pytest.mark.parametrize(
    ("bands", "lengths", "count"),
    [((), [547.723, 4.1], 2), ((Band(685, 2000, 1),), [1095.45, 547.723, 4.1, 4.1, 685], 5)],
)
def test_gsis_hydrometeors_keep_their_length(merge, bands, lengths, count):
    """The RRFS case in the same file."""
    theirs = (
        "&hybrid_ensemble s_ens_h=328,82,4.1,4.1,82, s_ens_v=3,3,-.3,-.3,0,\n"
        "nsclgrp=2, ngvarloc=2, naensloc=5, r_ensloccov4var=0.05 /\n"
    )
    keys = merge("gsi", theirs, Setting(1000, 0.5, larger_bands=bands))[0]["hybrid_ensemble"]
    assert keys["s_ens_h"] == lengths
    assert keys["s_ens_v"][len(bands) + 1] == -0.3
    assert (keys["nsclgrp"], keys["ngvarloc"], keys["naensloc"]) == (len(bands) + 1, 2, count)
    assert keys["r_ensloccov4var"] == 0.05


@pytest.mark.parametrize("switch", ["T", "${READ}"])
def test_a_hybens_info_without_weights_does_not_turn_the_static_covariance_off(merge, switch):
    theirs = f"&hybrid_ensemble readin_beta={switch}, beta_s0=.125 /\n"
    keys, remarks = merge("gsi", theirs, BY_LEVEL)
    assert keys["hybrid_ensemble"]["readin_beta"] is False
    assert "beta_s0 counts" in remarks


@pytest.mark.parametrize(("switch", "is_written"), [("T", False), ("${READ}", False), ("F", True)])
def test_their_hybens_info_is_not_replaced_while_it_gives_the_weights(tmp_path, switch, is_written):
    source = SourceText(tmp_path / "gsiparm.anl", f"&hybrid_ensemble readin_beta={switch} /\n")
    ours = Exported("gsi", SYSTEMS["gsi"].lines_for(PLAIN, PRESSURE), 20)
    table = tmp_path / "hybens_info"
    merge = merged(source, ours, {table: "   3"}, Destination("gsi", tmp_path, source.path))
    assert (table in merge.files) == is_written
    notes = SYSTEMS["gsi"].on(PRESSURE.levels(LEVELS), are_the_models=True).files_for(PLAIN).notes
    assert len(notes) == 2
    assert merge.notes_that_hold([*notes, "Other."]) == [*(notes if is_written else []), "Other."]


@pytest.mark.parametrize(
    ("to", "group"),
    [("gsi", "hybrid_ensemble"), ("gsi-enkf", "nam_enkf"), ("scale-letkf", "param_letkf_obs")],
)
def test_a_repeated_group_is_pointed_out(merge, to, group):
    assert "more than once" in merge(to, 2 * f"&{group}\n/\n")[1]
    assert "more than once" not in merge(to, f"&{group}\n/\n")[1]


def test_switches_that_a_script_fills_in_are_turned_off_or_pointed_out(merge):
    theirs = "&hybrid_ensemble\n l_timloc_opt=${TIME},\n l_mgbf_loc=${MGBF},\n/\n"
    keys, remarks = merge("gsi", theirs)
    assert keys["hybrid_ensemble"]["l_timloc_opt"] is False
    assert "must turn l_mgbf_loc off" in remarks
    assert "must turn letkf_flag off" in merge("gsi-enkf", "&nam_enkf letkf_flag=$ON /\n")[1]


def test_gsis_shortest_global_length_is_pointed_out(merge):
    """init_sf_xy: half the circumference over jcap_ens."""
    assert "below 1001 km" in merge("gsi", "&hybrid_ensemble jcap_ens=20 /\n")[1]
    assert not merge("gsi", "&hybrid_ensemble jcap_ens=48 /\n")[1]


def test_gsis_enkf_loses_what_would_shorten_or_drop_the_taper(merge):
    theirs = "&nam_enkf covl_minfact=0., letkf_novlocal=T, letkf_flag=T, corrlengthrdrnh=18 /\n"
    keys, remarks = merge("gsi-enkf", theirs)
    assert keys["nam_enkf"]["covl_minfact"] == 1
    assert keys["nam_enkf"]["letkf_novlocal"] is False
    assert keys["nam_enkf"]["corrlengthrdrnh"] == 18
    assert "the score does not hold" in remarks


def test_scale_letkfs_radar_keeps_its_two_kilometres(merge):
    """run/config/PAWR_Kobe of SCALE-LETKF 9d25a29. Its common_nml.f90, compiled, read this."""
    theirs = "&PARAM_LETKF_OBS\n HORI_LOCAL = 2.0D3,\n VERT_LOCAL = 0.3D0, 20*-1., 2.0D3,\n/\n"
    keys, _ = merge("scale-letkf", theirs, Setting(270, 0.5, variable_factors=FACTORS))
    horizontal = keys["param_letkf_obs"]["hori_local"]
    assert (horizontal[0], *horizontal[21:]) == (147885, 2000, 2000, 2000)
    assert keys["param_letkf_obs"]["vert_local"][21:] == [2000, 0.3, 0.3]
    assert keys["param_letkf_var_local"]["var_local_t"][5] == 0.5


@pytest.mark.parametrize(("factors", "on_humidity"), [(None, 1), (FACTORS, 0.5)])
def test_scale_letkfs_factors_stay_for_what_the_study_lacks(merge, factors, on_humidity):
    """common_nml.f90: the order is u, v, w, t, p, q and then the hydrometeors."""
    theirs = (
        "&PARAM_LETKF_OBS\n/\n"
        "&PARAM_LETKF_VAR_LOCAL\n VAR_LOCAL_T = 5*1., 6*0.,\n VAR_LOCAL_UV = 11*0.,\n/\n"
    )
    keys, remarks = merge("scale-letkf", theirs, Setting(270, 0.5, variable_factors=factors))
    assert keys["param_letkf_var_local"]["var_local_t"] == [*5 * [1], on_humidity, *5 * [0]]
    assert keys["param_letkf_var_local"]["var_local_uv"] == 11 * [0]
    assert "1 factor between" in remarks


def test_scale_letkfs_types_follow_unless_they_had_another_length(merge):
    keys, remarks = merge("scale-letkf", "&PARAM_LETKF_OBS\n HORI_LOCAL = 4e5, 4e5, 1e5\n/\n")
    assert keys["param_letkf_obs"]["hori_local"][:3] == [547723, 547723, 1e5]
    assert "AIRCFT" in remarks


@pytest.mark.parametrize(
    ("geometry", "coordinate", "key", "value"),
    [
        (FV3, PRESSURE, "vert coordinate", "logp"),
        (MPAS, PRESSURE, "bump vunit", "logp"),
        (MPAS, HEIGHT, "bump vunit", "height"),
        (MPAS, LEVELS_DOWNWARDS, "bump vunit", None),
    ],
)
def test_every_geometry_gives_bump_our_coordinate(merge, geometry, coordinate, key, value):
    """GeometryParameters.h: FV3-JEDI 4c59a5b defaults to sigma, MPAS-JEDI 48d23a3 to modellevel."""
    keys, _ = merge("jedi-var", ENVAR, PLAIN, coordinate, geometry)
    assert keys["cost function"]["geometry"].get(key) == value
    assert keys["variational"]["iterations"][0]["geometry"].get(key) == value
    assert set(localization_in(keys)) == {"saber block name", "calibration"}
    static = keys["cost function"]["background error"]["components"][1]
    assert "read" in static["covariance"]["saber central block"]


def test_bumps_weights_cover_every_variable_and_are_positive_definite(merge):
    """type_nam.fypp of SABER 0f2b09b starts from the identity, and takes a Cholesky factor."""
    setting = Setting(1000, 0.5, hybrid=Hybrid((0.7,), (0.4,)), variable_factors=FACTORS)
    keys, _ = merge("jedi-var", ENVAR, setting, geometry=MPAS)
    names = keys["cost function"]["analysis variables"]
    weights = np.eye(3)
    for entry in localization_in(keys)["calibration"]["nicas"]["common localization weights"]:
        for row in map(names.index, entry["row variables"]):
            for column in map(names.index, entry["column variables"]):
                weights[row, column] = weights[column, row] = entry["value"]
    assert weights[np.triu_indices(3, 1)].tolist() == [0.4995, 0.999, 0.4995]
    assert np.linalg.eigvalsh(weights)[0] > 0
    components = keys["cost function"]["background error"]["components"]
    assert [part["weight"]["value"] for part in components] == [0.7, 0.4]


def test_bumps_own_diagnosis_gives_way_and_its_output_stays(merge):
    keys, remarks = merge("jedi-var", DIAGNOSIS)
    calibration = keys["background error"]["saber central block"]["calibration"]
    assert set(calibration) == {"io", "drivers", "nicas", "model"}
    assert set(calibration["drivers"]) == {
        "multivariate strategy",
        "compute nicas",
        "write local nicas",
    }
    assert "universe length-scale" in remarks


def test_diffusion_is_read_and_duplicated_over_all_variables(merge):
    """Diffusion.cc of SABER 0f2b09b sets varDuplicated only when it reads."""
    keys, _ = merge("saber-diffusion", ENVAR, Setting(100, 300), DEPTH, SOCA)
    (group,) = localization_in(keys)["read"]["groups"]
    assert group["variables"] == keys["cost function"]["analysis variables"]
    assert group["multivariate strategy"] == "duplicated"


def test_the_calibration_does_not_take_the_place_of_the_copy(tmp_path):
    source = SourceText(tmp_path / "var.yaml", ENVAR.replace("GEOMETRY", SOCA))
    lines = SYSTEMS["saber-diffusion"].lines_for(PLAIN, PRESSURE)
    destination = Destination.of(
        "saber-diffusion", "diffusion.yaml", tmp_path / "diffusion.yaml", source
    )
    with pytest.raises(InputError, match="yaml of its own"):
        merged(source, Exported("saber-diffusion", lines, 20), {}, destination)


def test_the_letkf_iterates_over_levels_and_leaves_radiances_without_a_height(merge):
    """ObsVertLocalization.h of UFO 9721755 reads the coordinate from each obs space."""
    setting = Setting(1000, 0.5, by_type=(TypeHalfWidths("amdar.airTemperature", 400, 0.5),))
    keys, remarks = merge("jedi-letkf", FILTER, setting)
    aircraft, radiances = keys["observations"]["observers"]
    horizontal, vertical = aircraft["obs localizations"]
    assert horizontal == {
        "localization method": "Horizontal Gaspari-Cohn",
        "lengthscale": 800e3,
        "max nobs": 100,
    }
    assert vertical["vertical lengthscale"] == 1
    assert aircraft["obs space"]["distribution"]["halo size"] == 800e3
    assert [entry["lengthscale"] for entry in radiances["obs localizations"]] == [2000e3]
    assert keys["geometry"]["iterator dimension"] == 3
    assert "No vertical taper was given to AMSUA" in remarks
    assert "new for Aircraft. Check that their files have MetaData/pressure" in remarks


def test_the_getkf_gets_its_models_units_and_the_modes_that_were_scored(merge):
    keys, _ = merge("jedi-getkf", GETKF, Setting(1000, 4), LEVELS_DOWNWARDS, MPAS)
    assert keys["local ensemble DA"]["vertical localization"] == {
        "fraction of retained variance": 0.99,
        "lengthscale": 8,
        "lengthscale units": "modellevel",
    }


@pytest.mark.parametrize(
    ("to", "text", "arguments", "words"),
    [
        ("gsi", "&hybrid_ensemble\nl_mgbf_loc=T /\n", [], "line 2: l_mgbf_loc is on"),
        ("gsi", "&hybrid_ensemble readin_beta=T /\n", [BY_LEVEL], "Give beta_s0"),
        ("gsi", "&hybrid_ensemble ngvarloc=2 /\n", [BY_LEVEL], "a second group"),
        ("gsi", "&gridopts nsig=64 /\n&hybrid_ensemble /\n", [BY_LEVEL], "has 64 levels"),
        ("gsi-enkf", "&nam_enkf modelspace_vloc=T /\n", [], "vlocal_eig.dat"),
        ("jedi-var", ENVAR, [BY_LEVEL], "has 127 levels, but the export is for 3"),
        ("jedi-var", ENVAR, [PLAIN, HEIGHT], "this is FV3-JEDI"),
        ("jedi-var", ENVAR, [PLAIN, PRESSURE, SOCA], "this is SOCA"),
        ("jedi-var", DIAGNOSIS, [Setting(9, 1, hybrid=Hybrid((1,), (1,)))], "no such pair"),
        (
            "jedi-var",
            ENVAR.replace("spechum", "w"),
            [Setting(9, 1, variable_factors=FACTORS)],
            "--name",
        ),
        ("jedi-letkf", FILTER, [PLAIN, PRESSURE, MPAS], "Run the study on heights"),
        ("jedi-letkf", FILTER, [Setting(9, by_type=(TypeHalfWidths("ship.T", 3),))], "of ship"),
        ("jedi-letkf", IN_HEIGHT, [PLAIN, PRESSURE, "{}"], "line 14: this taper is in height"),
        ("jedi-letkf", GETKF, [], "Use jedi-getkf"),
        ("jedi-getkf", FILTER, [], "Use jedi-letkf"),
        ("jedi-getkf", GETKF, [PLAIN, HEIGHT], "this is FV3-JEDI"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_mended_is_refused(merge, to, text, arguments, words):
    with pytest.raises(InputError, match=words):
        merge(to, text, *arguments)


@pytest.mark.parametrize(
    ("to", "text", "coordinate"),
    [
        ("gsi", "&hybrid_ensemble /\n", PRESSURE),
        ("gsi", "&hybrid_ensemble /\n", LEVELS_DOWNWARDS),
        ("gsi-enkf", "&nam_enkf /\n", PRESSURE),
        ("scale-letkf", "&param_letkf_obs /\n", PRESSURE),
        ("jedi-var", ENVAR, HEIGHT),
        ("jedi-letkf", FILTER, HEIGHT),
        ("jedi-getkf", GETKF, HEIGHT),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_merged_copy_has_the_setting_as_its_current_one(tmp_path, to, text, coordinate):
    rules = rules_for(to)
    theirs = read(to, text.replace("GEOMETRY", MPAS), tmp_path)
    lines = SYSTEMS[to].lines_for(PLAIN, coordinate)
    rules.merge(theirs, Exported(to, lines, 20, ModelFacts(coordinate=coordinate)))
    current, _ = rules.current(read(to, theirs.text, tmp_path), coordinate)
    assert current.horizontal_half_width == pytest.approx(1000, rel=1e-5)
    assert current.vertical_half_width == pytest.approx(0.5, rel=1e-5)


def test_a_vertical_length_in_another_coordinate_is_not_taken_for_ours(tmp_path):
    nicas = (
        "nicas: {horizontal length-scale: [{value: 1.e+6}], vertical length-scale: [{value: 1}]}"
    )
    in_sigma = DIAGNOSIS.replace("nicas: {resolution: 4}", nicas).replace("logp", "sigma")
    for to, text in {"jedi-var": in_sigma, "gsi": "&hybrid_ensemble s_ens_v=3 /\n"}.items():
        current, remarks = rules_for(to).current(read(to, text, tmp_path), PRESSURE)
        assert current.vertical_half_width == np.inf
        assert "left out" in remarks[0]
