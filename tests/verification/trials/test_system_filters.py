"""Updates for systems that build their vertical taper on levels, against plain float64."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ensloc.core.vertical import HEIGHT, LEVELS_UPWARDS
from ensloc.export.systems import SYSTEMS
from ensloc.export.systems.jedi_getkf import leading_modes
from ensloc.export.systems.nicas import root_in_distance
from ensloc.export.systems.recursive_filter import root_in_levels
from ensloc.verification.trials.localization import Setting, gaussian_profile
from ensloc.verification.trials.refinements import HalfWidthProfiles
from ensloc.verification.trials.trial import Trial, squared_errors
from ensloc.verification.trials.updates import update_for
from support import analyses
from support.exports import gaspari_cohn
from support.patches import LineField

POSITIONS = LineField.positions
HORIZONTAL = np.array([[1, 2, 4], [0.5, 0.5, 1.5]])
VERTICAL = np.array([[1, 1, 2], [0.5, 1, 0.5]])
PROFILES = HalfWidthProfiles(
    ("T", "Q"), tuple(POSITIONS), tuple(map(tuple, HORIZONTAL)), tuple(map(tuple, VERTICAL))
)


def scheme_of(name, coordinate=LEVELS_UPWARDS):
    return SYSTEMS[name].on(coordinate.levels(POSITIONS), are_the_models=True).scheme


def gain_and_prior(name, field, setting, members=9):
    prior = field.draw(members, np.random.default_rng(0))
    patch = field.patch(prior)
    scheme = scheme_of(name)
    update = update_for(scheme.update, scheme.shape)(
        patch, patch.members, field.errors, scheme.shape
    )
    return update.increments(setting, np.eye(len(field.errors))).T, prior


@pytest.mark.parametrize("layer_means", [False, True])
@pytest.mark.parametrize("members", [3, 9])  # with fewer and with more modes than observations
@pytest.mark.parametrize("vertical", [0.7, 4, np.inf])
def test_the_getkf_tapers_the_covariance_upwards_and_the_errors_across(
    layer_means, members, vertical
):
    field = LineField(sites=12, layer_means=layer_means)
    gain, prior = gain_and_prior("jedi-getkf", field, Setting(3.3, vertical), members)
    modes = leading_modes(POSITIONS, np.full(3, min(vertical, 1e9)))[field.points.level]
    covariance = np.cov(prior, rowvar=False) * (modes @ modes.T)
    h = field.full_operator
    across, _ = field.separations(field.points, field.observations)
    expected = np.zeros(gain.shape)
    for point, weight in enumerate(gaspari_cohn(across / 3.3)):
        near = weight > 0
        total = h[near] @ covariance @ h[near].T + np.diag(field.errors[near] ** 2 / weight[near])
        expected[point, near] = np.linalg.solve(total, h[near] @ covariance[point])
    assert_allclose(gain, expected, atol=1e-6)


def test_gsi_filters_each_level_horizontally_between_its_two_vertical_passes():
    """bkgcov_a_en_new_factorization in hybrid_ensemble_isotropic.F90 of GSI b0e3cba."""
    field = LineField(sites=12)
    gain, prior = gain_and_prior("gsi", field, Setting(2, 1, profiles=PROFILES))
    roots = np.array([root_in_levels(POSITIONS, own) for own in VERTICAL])

    def taper(rows, columns):
        across, _ = field.separations(rows, columns)
        one = 2 * HORIZONTAL[rows.variable][:, np.newaxis]
        other = 2 * HORIZONTAL[columns.variable]
        mean_square = (one**2 + other**2) / 2
        gaussians = gaussian_profile(across[..., np.newaxis] / np.sqrt(mean_square))
        return np.einsum(
            "rk,ck,rck->rc",
            roots[rows.variable, rows.level],
            roots[columns.variable, columns.level],
            one * other / mean_square * gaussians,
        )

    assert_allclose(gain, analyses.envar(field, prior, taper), atol=1e-4)


def test_nicas_relates_two_groups_through_their_own_square_roots():
    field = LineField(sites=12)
    profiles = replace(PROFILES, horizontal=((1, 1, 1),) * 2)
    gain, prior = gain_and_prior("jedi-var", field, Setting(np.inf, 1, profiles=profiles))
    roots = np.array([root_in_distance(POSITIONS, own) for own in VERTICAL])

    def taper(rows, columns):
        return roots[rows.variable, rows.level] @ roots[columns.variable, columns.level].T

    assert_allclose(gain, analyses.envar(field, prior, taper), atol=1e-6)


def test_a_system_that_measures_along_the_chord_sees_shorter_distances():
    field = LineField(sites=12)
    patch = field.patch(field.draw(9, np.random.default_rng(0)))

    def errors(name, km):
        trial = Trial(0, replace(patch, distances=km), np.arange(7), np.arange(7, 9), (0,))
        return squared_errors(trial, [Setting(5000, 1)], scheme_of(name, HEIGHT), field.scales)

    arcs = 1000 * field.distances
    chords = 2 * 6371 * np.sin(arcs / (2 * 6371))
    assert_allclose(errors("jedi-letkf", arcs), errors("pdaf", chords))
    assert not np.allclose(errors("jedi-letkf", arcs), errors("pdaf", arcs))
