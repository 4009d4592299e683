"""One trial: a prior, some truths, and the errors that each setting leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.separation import EARTH_RADIUS
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting, SystemTaper
from ensloc.verification.trials.patch import Patch
from ensloc.verification.trials.updates import UpdateName, update_for
from ensloc.verification.trials.updates.base import Supplements

# Truths are observed again with other errors until there are so many sets, which share one solve.
_FEWEST_OBSERVATION_SETS = 16


class Scheme(NamedTuple):
    """How a DA system analyses."""

    update: UpdateName = "envar"
    shape: SystemTaper = SEPARABLE_GASPARI_COHN


class Scales(NamedTuple):
    """Standard deviations that all trials share. What has an infinite one does not count."""

    observation_error: Floats  # [observation type]
    spread: Floats  # [variable, level]: an error at a verifying point is divided by it


@dataclass(frozen=True, eq=False)
class Trial:
    cycle: int  # its number among the cycles in use
    patch: Patch
    prior_members: Integers
    truth_members: Integers  # none if the patch has a truth of its own
    seed: tuple[int, ...]  # of the observation errors
    supplements: Supplements = Supplements()  # noqa: RUF009

    def for_settings(self, settings: Sequence[Setting | None]) -> "Trial":
        """Without the supplements that these do not need, which would only travel to a worker."""
        static, shifted, smoothed = self.supplements
        if not any(setting and setting.hybrid for setting in settings):
            static = shifted = None
        if not any(setting and setting.larger_bands for setting in settings):
            smoothed = None
        return replace(self, supplements=Supplements(static, shifted, smoothed))


def squared_errors(
    trial: Trial, settings: Sequence[Setting | None], scheme: Scheme, scales: Scales
) -> Floats:
    """The sums of squared, scaled errors as ``[setting, block, variable, level]``.

    Each is the mean over the trial's truths. The setting None stands for the prior.
    """
    patch = trial.patch
    if scheme.shape.is_along_chord:
        diameter = 2 * EARTH_RADIUS
        patch = replace(patch, distances=diameter * np.sin(patch.distances / diameter))
    prior = patch.members[trial.prior_members]
    truths = patch.members[trial.truth_members] if patch.truth is None else patch.truth[np.newaxis]
    departures = truths - prior.mean(axis=0, dtype=np.float64)
    errors = scales.observation_error[patch.observation_type]

    noise = _observation_noise(trial, len(truths), errors)
    departures = np.tile(departures, (len(noise) // len(truths), 1))
    innovations = patch.observe(departures) + noise
    prior_error = -patch.at_verifying_points(departures)

    update = update_for(scheme.update, scheme.shape)(
        patch, prior, errors, scheme.shape, trial.supplements
    )
    where = patch.block, patch.verifying.variable, patch.verifying.level
    variance = scales.spread[where[1:]] ** 2
    sums = np.zeros((len(settings), patch.blocks, *scales.spread.shape))
    for total, setting in zip(sums, settings, strict=True):
        error = prior_error
        if setting is not None:
            error = prior_error + update.increments(setting, innovations)
        np.add.at(total, where, np.mean(error**2, axis=0) / variance)
    return sums


def _observation_noise(trial: Trial, truths: int, errors: Floats) -> Floats:
    """``[set, observation]``, for the truths in turn. Real observations get none."""
    if trial.patch.is_observed:
        return np.zeros((truths, len(errors)))
    # Each draw of the errors is used with both signs, which cancels its product with the truth.
    draws = ceil(_FEWEST_OBSERVATION_SETS / (2 * truths))
    noise = np.random.default_rng(trial.seed).standard_normal((draws * truths, len(errors)))
    noise *= np.where(np.isfinite(errors), errors, 0)
    return np.vstack([noise, -noise])
