"""HYBRID and PROFILE in a cycling filter: trained on their own, and from a study's trials."""

from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.core.separation import EARTH_RADIUS
from ensloc.export.systems import SYSTEMS
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.study.diagnoses.trials.answer.results import read_settings
from ensloc.twin.filter.ensemble import split
from ensloc.twin.filter.geometry import globe_geometry
from ensloc.twin.fits.archive import collect_archive, zonal_moves
from ensloc.twin.fits.priors import Priors, Snapshot
from ensloc.twin.fits.profile_shapes import diagnose_shapes
from ensloc.twin.fits.tapers import taper
from ensloc.twin.fits.trial_settings import extra_members_of, setting_factors
from ensloc.twin.grids import Globe
from ensloc.twin.observations.radiosondes import Radiosondes
from ensloc.twin.settings.design import Design
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.settings.study_settings import check_form
from ensloc.twin.settings.user_components import UserComponents
from ensloc.verification.trials.localization import Setting, TypeHalfWidths
from ensloc.verification.trials.refinements import Band, HalfWidthProfiles, Hybrid, VariableFactors
from support import twins
from support.models import run_stages
from support.twins import ExperimentFolder, ToyAtmosphere

cloudpickle.register_pickle_by_value(twins)  # the workers cannot import the tests

LEVELS = (200.0, 400.0, 800.0)
FIELDS = [*((name, level) for name in "TUV" for level in LEVELS), ("PS", 1000.0)]
COLUMNS = 72  # along the equator, 556 km apart
ONE_SEED = {"seeds": 1, "training_seeds": 1, "reference": 4}


@pytest.fixture(scope="module")
def equator():
    grid = Globe(np.zeros(COLUMNS), np.arange(COLUMNS) * 360 / COLUMNS, FIELDS)
    operator = Radiosondes(grid, 60, {"T": 1, "U": 1, "PS": 1})
    return globe_geometry(grid, operator.stations, operator.kinds, 12_000), operator


def priors_of(equator, ensembles):
    kept = [Snapshot(cycle, states, states[0]) for cycle, states in enumerate(ensembles)]
    return Priors(*equator, lambda: iter(kept), len(kept), "held-out")


def factors_of(geometry, factors, kind, field):
    """Against distance, on the state."""
    subsets = geometry.state.subsets[geometry.kinds.index(kind), :, FIELDS.index(field)]
    return geometry.distance[subsets], factors[subsets]


def test_a_plain_setting_is_the_experiments_own_taper(equator):
    geometry, _ = equator
    factors = setting_factors(geometry, Setting(2000, 0.8))
    np.testing.assert_allclose(factors, taper(geometry, 2000, 0.8))


def test_a_pair_has_its_observations_half_widths_in_the_systems_shape(equator):
    geometry, _ = equator
    setting = Setting(
        2000,
        1.5,
        profiles=HalfWidthProfiles(("U", "T"), (800, 200), ((1, 1), (0.5, 2)), ((1, 1), (2, 2))),
        variable_factors=VariableFactors(("U", "T"), ((1, 0.4), (0.4, 1))),
        by_type=(TypeHalfWidths("PS", 900),),
    )
    factors = setting_factors(geometry, setting, SYSTEMS["dart"].scheme.shape)

    # 400 hPa is half way between the setting's two levels, and DART combines the two distances.
    distance, t_on_u = factors_of(geometry, factors, ("T", 400), ("U", 800))
    expected = 0.4 * gaspari_cohn(np.hypot(distance / 2500, np.log(2) / 3), 1)
    np.testing.assert_allclose(t_on_u, expected, atol=1e-12)
    _, u_on_v = factors_of(geometry, factors, ("U", 400), ("V", 400))
    np.testing.assert_allclose(u_on_v, gaspari_cohn(distance, 2000), atol=1e-12)
    _, ps_on_t = factors_of(geometry, factors, ("PS", 1000), ("T", 200))
    np.testing.assert_allclose(ps_on_t, gaspari_cohn(distance, 900), atol=1e-12)


def test_a_taper_is_not_widened_past_the_reach(equator):
    geometry, _ = equator
    _, factors = factors_of(
        geometry, setting_factors(geometry, Setting(50_000)), ("T", 400), ("T", 400)
    )
    assert factors[-1] < 1e-3


def test_weights_by_level_are_interpolated_and_then_held(equator):
    geometry, _ = equator
    hybrid = Hybrid((0.2, 0.6), (0.9, 0.5), levels=(800, 200), extra_members=2)
    extra = extra_members_of(
        geometry, hybrid, np.zeros((2, 1)), np.arange(2), zonal_moves(geometry, 0)
    )
    np.testing.assert_allclose(extra.ensemble_weight, [*[0.6, 0.4, 0.2] * 3, 0.2])
    np.testing.assert_allclose(extra.static_weight, [*[0.5, 0.7, 0.9] * 3, 0.9])


@pytest.mark.parametrize(("count", "expected"), [(7, 7), (30, 30), (500, 48)])
def test_the_archive_has_the_priors_variance_and_none_of_their_means(equator, count, expected):
    random = np.random.default_rng(0)
    ensembles = random.normal(0, 3, (12, 4, 5000)) + random.normal(0, 100, (12, 1, 5000))
    archive = collect_archive(priors_of(equator, ensembles), count)["archive"]
    assert len(np.unique(archive[:, 0])) == expected
    assert np.mean(archive**2) == pytest.approx(9, rel=0.05)


def test_each_analysis_draws_and_moves_its_own_extra_members(equator):
    """Perturbation k is a single value of k, in U at 400 hPa in the first column."""
    geometry, _ = equator
    archive = np.zeros((30, COLUMNS, len(FIELDS)))
    archive[:, 0, 4] = 1 + np.arange(30)
    hybrid = Hybrid((1,), (9 / 13,), extra_members=10)  # which leaves them their size
    extra = extra_members_of(
        geometry, hybrid, archive.reshape(30, -1), np.full(30, -9), zonal_moves(geometry, 2)
    )
    ensemble = split(np.zeros((4, geometry.grid.size)))
    drawn = np.array([extra.joined_to(ensemble, cycle).anomalies[4:] for cycle in range(60)])
    np.testing.assert_array_equal(extra.joined_to(ensemble, 7).anomalies[4:], drawn[7])
    np.testing.assert_allclose(drawn.sum(axis=1), 0, atol=1e-12)
    columns, fields = np.nonzero(drawn.any(axis=(0, 1)).reshape(COLUMNS, -1))
    assert set(fields) == {4}
    assert {0, 1, COLUMNS - 1} <= set(columns) <= set(np.arange(-3, 4) % COLUMNS)
    sizes = np.sort(drawn.sum(axis=2), axis=1)
    assert np.diff(sizes).min() == pytest.approx(1)  # none comes twice
    assert len(np.unique(sizes.round(6), axis=0)) == 60


def test_an_analysis_draws_nothing_from_its_own_cycle_or_those_next_to_it(equator):
    """Perturbation k is from cycle k, and is 1 at point k alone."""
    geometry, _ = equator
    archive = np.eye(15, geometry.grid.size)
    hybrid = Hybrid((1,), (1,), extra_members=10)
    extra = extra_members_of(geometry, hybrid, archive, np.arange(15), zonal_moves(geometry, 0))
    drawn = extra.joined_to(split(np.zeros((4, geometry.grid.size))), 7).anomalies
    assert list(np.flatnonzero(drawn.any(axis=0))) == [0, 1, 2, 3, 4, 10, 11, 12, 13, 14]


def test_the_shapes_follow_the_fields_lengths_and_dependence(equator):
    """T is three times as smooth as the winds, and deep. U and V are alike, and T is their own."""
    random = np.random.default_rng(1)
    apart = np.abs((np.subtract.outer(*[np.arange(COLUMNS)] * 2) + 36) % COLUMNS - 36)

    def smooth(length, levels):
        noise = random.normal(size=(12, 10, levels, COLUMNS))
        return noise @ np.exp(-((apart / length) ** 2))

    wind = smooth(1.5, 3)
    fields = [smooth(4.5, 3) + 3 * smooth(4.5, 1), wind, wind + 0.1 * smooth(1.5, 3), smooth(2, 1)]
    ensembles = np.concatenate(fields, axis=2).mT.reshape(12, 10, -1).astype(np.float32)
    shapes = diagnose_shapes(priors_of(equator, ensembles), members=10)
    t, u, v = shapes["horizontal"].mean(axis=1)
    assert u == v
    assert 2 ** (t - u) == pytest.approx(3, rel=0.25)
    assert (shapes["vertical"][0] > shapes["vertical"][1] + 1).all()
    assert shapes["between_variables"][1, 2] > 0.9
    assert shapes["between_variables"][0, 1] < 0.2


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        (Setting(hybrid=Hybrid((1,), (1,))), "run the study with analysis.system: dart"),
        (Setting(hybrid=Hybrid((1,), (1,), source="static", extra_members=9)), "analysis.static"),
        (Setting(larger_bands=(Band(500, 2000, 1),)), "takes no bands"),
    ],
)
def test_a_setting_that_no_filter_takes_is_refused(setting, words):
    with pytest.raises(InputError, match=words):
        check_form(setting, "It")
    check_form(replace(setting, hybrid=None, larger_bands=()), "It")


@pytest.mark.slow
def test_on_a_ring_from_training_and_from_a_study(tmp_path, shared_cluster):
    """Five members cannot span the errors, so an archive has much to add."""
    periods = ONE_SEED | {"warm_up": 40, "spin_up": 40, "training": 200, "verification": 400}
    experiment = ExperimentFolder(
        tmp_path,
        members=5,
        methods=["HYBRID", "PROFILE"],
        gc={"half_widths": 4},
        inflation={"fixed": 1.1},
        widen=False,
        hybrid={"extra_members": 20, "static_weights": [0.05, 0.02], "widenings": [1.5, 1]},
        reference={"members": 40},
        periods=periods | {"snapshots": 5, "climate_interval": 10},
        write_priors=True,
        cluster=shared_cluster,
    )
    experiment.run_stages()
    scores = experiment.table().droplevel("members")
    assert scores.at["HYBRID", "rmse"] < 0.4
    experiment.assert_that_analyses_improve()
    assert scores["extra_members"].to_dict() == {"GC": 0, "HYBRID": 20, "PROFILE": 0}
    assert scores.at["HYBRID", "correlation_rmsd"] != scores.at["GC", "correlation_rmsd"]
    assert scores.at["PROFILE", "rmse"] == scores.at["GC", "rmse"]
    assert "cannot vary" in scores.at["PROFILE", "description"]

    # Other verification data changes nothing that training chose.
    chosen = ["half_width", "ensemble_weight", "static_weight", "training_rmse"]
    (archive,) = experiment.records("fit")
    experiment.set(periods=experiment.keys["periods"] | {"verification": 40})
    experiment.run_stages()
    assert experiment.table().droplevel("members")[chosen].equals(scores[chosen])
    assert experiment.records("fit") == [archive]

    study = experiment.output / "priors" / "study.yaml"
    study.write_text(f"{study.read_text()}cluster: {shared_cluster}\nmethods: [HYBRID]\n")
    run_stages(study, with_report=True)
    results = {"output": "out/priors/results"}
    experiment.set(studies={"A": results | {"method": "hybrid"}, "B": results | {"method": "GC"}})
    experiment.run_stages()
    scores = experiment.table().droplevel("members")
    settings = read_settings(study.parent / "results")
    in_points = settings["GC"].horizontal_half_width / (2 * np.pi * EARTH_RADIUS / 40)
    applied = experiment.applied("B").squeeze()
    np.testing.assert_allclose(applied, gaspari_cohn(applied.separation, in_points), atol=0.01)
    hybrid = settings["HYBRID"].hybrid
    assert scores.at["A", "extra_members"] == hybrid.extra_members
    stored = xr.load_dataset(experiment.output / "localization.nc").squeeze()
    assert stored["static_weight"].sel(method_name="A") == hybrid.static_weight[0]
    experiment.assert_that_analyses_improve()

    experiment.set(observations={"kind": "radiosondes", "errors": {"T": 1}}, gc={}, methods=["GC"])
    with pytest.raises(InputError, match=r"studies\.A is a study of a ring"):
        Design(load_experiment(experiment.file), UserComponents(model=ToyAtmosphere()))


@pytest.mark.slow
def test_on_a_globe_from_training_and_from_a_study(tmp_path, shared_cluster):
    periods = ONE_SEED | {"warm_up": 8, "spin_up": 0, "training": 4, "verification": 4}
    periods["first_error"] = 0.3  # from the climate, so few stations would hardly find the truth
    experiment = ExperimentFolder(
        tmp_path,
        observations={"kind": "radiosondes", "stations": 30, "errors": {"T": 1, "U": 1}},
        members=8,
        methods=["HYBRID+PROFILE"],
        gc={"half_widths": 4000, "vertical_half_widths": 1},
        inflation={"fixed": 1.1},
        widen=False,
        periods=periods | {"climate_interval": 2},
        write_priors=True,
        cluster=shared_cluster,
    )
    experiment.run_stages(model=ToyAtmosphere())
    scores = experiment.table().droplevel("members")
    assert scores.at["HYBRID+PROFILE", "extra_members"] > 0
    # T and U of this atmosphere are all but independent, which GC does not know.
    assert scores.at["HYBRID+PROFILE", "training_rmse"] < scores.at["GC", "training_rmse"]
    assert {fit["key"]["method"] for fit in experiment.records("fit")} == {"archive", "shapes"}
    experiment.assert_that_analyses_improve()

    study = experiment.output / "priors" / "study.yaml"
    analysis = "{system: dart, observations: [{kind: profiles, spacing: 5000}]}"
    keys = f"cluster: {shared_cluster}\nmethods: [GC, HYBRID, PROFILE]\nanalysis: {analysis}\n"
    study.write_text(study.read_text() + keys)
    run_stages(study, with_report=True)
    results = {"output": "out/priors/results"}
    studies = {f"ITS-{name}": results | {"method": name} for name in ("HYBRID", "PROFILE", "GC")}
    studies["TUNED"] = results | {"method": "GC", "tuned": True}
    experiment.set(methods=["GC"], studies=studies)
    experiment.run_stages(model=ToyAtmosphere())
    scores = experiment.table().droplevel("members")
    settings = read_settings(study.parent / "results")
    assert scores.at["ITS-GC", "half_width"] == 4000
    for row, method in {"TUNED": "GC", "ITS-HYBRID": "HYBRID", "ITS-PROFILE": "PROFILE"}.items():
        assert scores.at[row, "half_width"] == settings[method].horizontal_half_width
    assert scores.at["ITS-HYBRID", "extra_members"] == settings["HYBRID"].hybrid.extra_members
    applied = experiment.applied("TUNED").isel(members=0, kind=0, field=0)
    expected = gaspari_cohn(applied.distance, settings["GC"].horizontal_half_width)
    is_updated = applied > 0
    np.testing.assert_allclose(applied[is_updated], expected[is_updated], atol=1e-4)
    experiment.assert_that_analyses_improve()

    experiment.set(studies={"MINE": results | {"method": "SCALES"}})
    with pytest.raises(InputError, match="Or add it to the study's methods"):
        experiment.run_stages(model=ToyAtmosphere())
