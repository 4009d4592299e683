"""What M15's moments say on the training patches, with no analysis: the starts of the tuning."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, Floats, Integers, ratio
from ensloc.methods.hybrid import HybridMoments, closed_form, perturbations
from ensloc.methods.local import distance_classes
from ensloc.methods.pair_moments import (
    candidate_half_widths,
    explained,
    fit_half_width,
    pair_moments,
)
from ensloc.methods.scales import split_into_bands
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.verification.trials.design import TrialDesign
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.refinements import Hybrid
from ensloc.verification.trials.search import typed
from ensloc.verification.trials.trial import Scales, Trial

_MOST_TRIALS = 12
_MOST_PAIRS = 30_000  # of one trial
_STEPS_PER_DOUBLING = 4


class LevelMoments(NamedTuple):
    """Sums over pairs on one level, as ``[variable, level, class]``."""

    distances: Floats  # of each class
    true_square: Floats
    sampled_square: Floats

    @property
    def half_width(self) -> float:
        """M15's, for all variables and levels together."""
        sums = self.true_square.sum(axis=(0, 1)), self.sampled_square.sum(axis=(0, 1))
        return float(fit_half_width(self.distances, *sums))


class _TrialPairs(NamedTuple):
    """Pairs of a trial's points that have the same variable."""

    trial: Trial
    first: Integers
    second: Integers
    spread: Floats  # of each point

    def ends(self, anomalies: Floats) -> tuple[Floats, Floats]:
        scaled = (anomalies / self.spread).astype(np.float32)
        return scaled[:, self.first], scaled[:, self.second]

    @property
    def prior(self) -> Floats:
        return perturbations(self.trial.patch.members[self.trial.prior_members])

    @property
    def apart(self) -> Floats:
        """``[direction, pair]``."""
        patch = self.trial.patch
        points = patch.points
        across = patch.distances[points.site[self.first], points.site[self.second]]
        upwards = np.abs(points.position[self.first] - points.position[self.second])
        return np.array([across, upwards])


def level_moments(
    design: TrialDesign, scales: Scales, splits: Sequence[float] = ()
) -> list[LevelMoments]:
    """For each of the bands that these splits make, the largest first."""
    all_pairs = list(_training_pairs(design, scales, on_one_level=True))
    classes, distances = distance_classes(np.concatenate([pairs.apart[0] for pairs in all_pairs]))
    variables, levels, by_trial = [], [], []
    for pairs in all_pairs:
        points = pairs.trial.patch.points.take(pairs.first)
        variables.append(points.variable)
        levels.append(points.level)
        bands = [pairs.prior]
        if splits:
            assert pairs.trial.supplements.smoothed, "bands need the smoothed members"
            bands = split_into_bands(pairs.prior, pairs.trial.supplements.smoothed, splits)
        moments = [pair_moments(*pairs.ends(band)) for band in bands]
        by_trial.append([[each.true_square, each.sampled_square(design.size)] for each in moments])

    shape = (*scales.spread.shape, len(distances))
    cell = np.ravel_multi_index((np.concatenate(variables), np.concatenate(levels), classes), shape)
    return [
        LevelMoments(distances, *(_summed(cell, moment, shape) for moment in band))
        for band in np.concatenate(by_trial, axis=-1)
    ]


def closed_form_setting(design: TrialDesign, scales: Scales, template: Hybrid) -> Setting:
    """Ménétrier and Auligné's hybrid, with tapers that are fitted to its H and to the draws' M15.

    The ensemble's weight is the amplitude of the taper that is nearest to H. Extra members share
    that taper.
    """
    all_pairs = list(_training_pairs(design, scales, on_one_level=False))
    apart = np.concatenate([pairs.apart for pairs in all_pairs], axis=1)
    (across, horizontal), (upwards, vertical) = map(distance_classes, apart)
    shape = len(horizontal), len(vertical)
    cell = np.ravel_multi_index((across, upwards), shape)
    by_pair = np.concatenate([_hybrid_moments(pairs, design.size) for pairs in all_pairs], axis=1)
    *sums, true_static_square = (_summed(cell, moment, shape).ravel() for moment in by_pair)
    raw = HybridMoments(*sums)

    half_widths, tapers = _candidate_tapers(horizontal, vertical)
    of_static = explained(tapers, true_static_square, raw.static_square).argmax()
    moments = raw._replace(
        product=tapers[of_static] * raw.product,
        static_square=tapers[of_static] ** 2 * raw.static_square,
    )
    static_weight, localization = closed_form(moments)
    products = np.nan_to_num(localization) * raw.sampled_square
    best = explained(tapers, products, raw.sampled_square).argmax()
    ensemble_weight = ratio(tapers[best] @ products, tapers[best] ** 2 @ raw.sampled_square)

    static_half_widths = (np.inf, np.inf) if template.extra_members else half_widths[of_static]
    hybrid = Hybrid(
        (typed(float(np.fmax(ensemble_weight, 0))),),
        (typed(static_weight),),
        source=template.source,
        extra_members=template.extra_members,
        static_horizontal_half_width=static_half_widths[0],
        static_vertical_half_width=static_half_widths[1],
    )
    return Setting(half_widths[best][0], half_widths[best][1], hybrid=hybrid)


def static_variance_ratio(design: TrialDesign, scales: Scales) -> Floats:
    """The static variance over the ensemble's, for each variable. NaN where there is none."""
    sums = np.zeros((2, len(scales.spread)))
    for trial in design.search_trials:
        points = trial.patch.points
        weight = _trains(trial, design) / scales.spread[points.variable, points.level] ** 2
        prior = perturbations(trial.patch.members[trial.prior_members]) / np.sqrt(design.size - 1)
        assert trial.supplements.static is not None, "a hybrid needs the static draws"
        for total, root in zip(sums, (trial.supplements.static, prior), strict=True):
            variance = np.sum(np.square(root, dtype=np.float64), axis=0)
            total += np.bincount(points.variable, weight * variance, len(total))
    return ratio(*sums)


def _hybrid_moments(pairs: _TrialPairs, size: int) -> Floats:
    """``HybridMoments`` of each pair, and then the square of its true static covariance."""
    first, second = pairs.ends(pairs.prior)
    moments = pair_moments(first, second)
    sampled = np.sum(first * second, axis=0) / (size - 1)
    draws = pairs.trial.supplements.static
    assert draws is not None, "a hybrid needs the static draws"
    first, second = pairs.ends(draws * np.sqrt(len(draws) - 1))
    static = np.sum(first * second, axis=0) / (len(draws) - 1)
    true_static = pair_moments(first, second).true_square
    return np.array([moments.true_square, sampled**2, sampled * static, static**2, true_static])


def _candidate_tapers(horizontal: Floats, vertical: Floats) -> tuple[list[list[float]], Floats]:
    """Their half-widths, and their values in these classes as ``[candidate, class]``."""
    across = candidate_half_widths(horizontal, _STEPS_PER_DOUBLING)
    upwards = candidate_half_widths(vertical, _STEPS_PER_DOUBLING)
    by_distance = gaspari_cohn(horizontal, across[:, np.newaxis])
    by_level = gaspari_cohn(vertical, upwards[:, np.newaxis])
    tapers = np.einsum("ah,uv->auhv", by_distance, by_level)
    half_widths = [[typed(first), typed(second)] for first, second in product(across, upwards)]
    return half_widths, tapers.reshape(len(half_widths), -1)


def _training_pairs(
    design: TrialDesign, scales: Scales, *, on_one_level: bool
) -> Iterator[_TrialPairs]:
    trials = design.search_trials
    for trial in trials[:: -(-len(trials) // _MOST_TRIALS)]:
        points = trial.patch.points
        spread = scales.spread[points.variable, points.level]
        is_used = _trains(trial, design) & np.isfinite(spread)
        kind = points.variable
        if on_one_level:
            kind = kind * scales.spread.shape[1] + points.level
        used = np.flatnonzero(is_used)
        first, second = np.nonzero(np.triu(kind[used, np.newaxis] == kind[used]))
        chosen = np.random.default_rng(trial.seed).permutation(len(first))[:_MOST_PAIRS]
        yield _TrialPairs(trial, used[first[chosen]], used[second[chosen]], spread)


def _trains(trial: Trial, design: TrialDesign) -> Booleans:
    """For each point. In a cycle that is split in space, only the verifying ones have a side."""
    blocks = design.is_training[trial.cycle]
    observed = np.full(len(trial.patch.observed.site), blocks.all())
    return np.concatenate([observed, blocks[trial.patch.block]])


def _summed(cell: Integers, values: Floats, shape: tuple[int, ...]) -> Floats:
    return np.asarray(np.bincount(cell, values, int(np.prod(shape))), float).reshape(shape)
