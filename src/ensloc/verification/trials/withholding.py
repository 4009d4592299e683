"""Trials on real observations: withhold some, assimilate the rest, and predict the withheld ones.

Values are divided by their errors' standard deviations, so all errors are 1, and H is the identity.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, product
from math import ceil
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array, eye_array

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.verification.trials.design import TrialDesign
from ensloc.verification.trials.patch import Patch, Points
from ensloc.verification.trials.trial import Scales, Trial

# Real observations are noisy, so their intervals need more replicates than the domain's quarters.
OBSERVATION_BLOCKS = 16
# Of a single analysis: a chequerboard, so that both sides see the same regions.
_TRAINING_BLOCKS = (0, 2, 5, 7, 8, 10, 13, 15)

# The search runs as many trials as cost so many pairs of an observation and one that it updates.
_PAIRS_IN_THE_SEARCH = 6e7
_PAIRS_OF_OVERHEAD = 1.5e4  # what any trial costs, however small
_SCORED_PER_SEARCHED = 4
_MOST_ROUNDS = 3  # each draws the folds anew, which adds little once all have been withheld

_Sampled = TypeVar("_Sampled")


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The observations of one analysis on a bounded part of the domain, in the system's order."""

    distances: Floats  # [site, site], horizontal
    points: Points  # the variable is the type
    type_names: tuple[str, ...]
    members: Floats  # [member, observation]
    values: Floats
    group: Integers  # observations that may share an error have the same
    is_assimilated: Booleans  # unless it is withheld
    may_verify: Booleans
    block: Integers

    def folds(self, count: int, random: np.random.Generator) -> Integers:
        """Each observation's fold. A group that has nothing to verify is in none, which is −1."""
        groups = random.permutation(np.unique(self.group[self.may_verify]))
        fold_of_group = np.full(self.group.max() + 1, -1)
        fold_of_group[groups] = np.arange(len(groups)) % count
        return np.asarray(fold_of_group[self.group])

    def patch(self, is_withheld: Booleans, least_distance: float) -> Patch | None:
        """Withheld ones verify if no assimilated one is nearer than that. None if none is left."""
        assimilated = np.flatnonzero(self.is_assimilated & ~is_withheld)
        verifying = np.flatnonzero(self.may_verify & is_withheld)
        if least_distance:
            between = np.ix_(self.points.site[verifying], self.points.site[assimilated])
            verifying = verifying[(self.distances[between] >= least_distance).all(axis=1)]
        if not (assimilated.size and verifying.size):
            return None
        observations = self.points.take(assimilated)
        in_order = np.concatenate([assimilated, verifying])
        return Patch(
            distances=self.distances,
            observed=observations,
            operator=_identity(len(assimilated)),
            observations=observations,
            observation_type=observations.variable,
            verifying=self.points.take(verifying),
            block=self.block[verifying],
            members=self.members[:, in_order],
            truth=self.values[in_order],
            is_observed=True,
            type_names=self.type_names,
            blocks=OBSERVATION_BLOCKS,
        )


@dataclass(frozen=True)
class Withholding:
    """How the trials are drawn."""

    size: int  # of each prior
    folds: int
    least_distance: float  # between an assimilated observation and a verifying one
    effort: float  # multiplies the number of trials
    seed: int

    def affordable(self, observations: float) -> float:
        """How many trials of this size the search may run."""
        return self.effort * _PAIRS_IN_THE_SEARCH / (observations**2 + _PAIRS_OF_OVERHEAD)

    def design(
        self,
        analyses: Sequence[Sequence[_Sampled]],
        prepare: Callable[[_Sampled], Neighbourhood],
        training: int,
        observations: float,
    ) -> TrialDesign:
        """The first ``training`` of the analyses train. A lone analysis is split in space.

        Each has some samples, of typically so many ``observations``. Only those that get a trial
        are made into neighbourhoods, which are much larger.
        """
        is_training = np.zeros((len(analyses), OBSERVATION_BLOCKS), dtype=bool)
        if len(analyses) == 1:
            is_training[0, _TRAINING_BLOCKS] = True
        else:
            is_training[:training] = True

        affordable = self.affordable(observations)
        searched = ceil(affordable / training)
        scored = max(ceil(_SCORED_PER_SEARCHED * affordable / len(analyses)), searched)
        if len(analyses) == 1:  # each block is a replicate
            searched = max(searched, min(len(analyses[0]), len(_TRAINING_BLOCKS)))
            scored = max(scored, len(analyses[0]))
        search_trials = []
        scoring_trials = []
        for number, samples in enumerate(analyses):
            random = np.random.default_rng([self.seed, number])
            chosen = random.permutation(len(samples))[:scored]
            neighbourhoods = [prepare(samples[index]) for index in chosen]
            # Further rounds would take the place of other analyses' trials, which tell more.
            rounds = min(max(searched // (self.folds * len(neighbourhoods)), 1), _MOST_ROUNDS)
            trials = list(islice(self._trials(number, neighbourhoods, rounds, random), scored))
            scoring_trials += trials
            trains = [trial for trial in trials if is_training[number, trial.patch.block].any()]
            search_trials += trains[:searched]
        return TrialDesign(self.size, search_trials, scoring_trials, is_training)

    def _trials(
        self,
        analysis: int,
        neighbourhoods: Sequence[Neighbourhood],
        rounds: int,
        random: np.random.Generator,
    ) -> Iterator[Trial]:
        """A fold of each neighbourhood, then the next fold. The members move on each time."""
        members = random.permutation(len(neighbourhoods[0].members))
        no_members = members[:0]
        for round_number in range(rounds):
            folds = [neighbourhood.folds(self.folds, random) for neighbourhood in neighbourhoods]
            for fold, index in product(range(self.folds), range(len(folds))):
                patch = neighbourhoods[index].patch(folds[index] == fold, self.least_distance)
                if patch is not None:
                    yield Trial(analysis, patch, members[: self.size], no_members, (round_number,))
                    members = np.roll(members, self.size)


def scored_observations(design: TrialDesign) -> tuple[int, int]:
    """How many tune the settings, and how many verify them. Only the first round counts."""

    def count(trials: Sequence[Trial], is_scored: Booleans) -> int:
        first_round = [trial for trial in trials if trial.seed == (0,)]
        return sum(int(is_scored[trial.cycle, trial.patch.block].sum()) for trial in first_round)

    is_training = design.is_training
    return count(design.search_trials, is_training), count(design.scoring_trials, ~is_training)


def unit_scales(types: int) -> Scales:
    """For observations that were divided by their errors."""
    return Scales(np.ones(types), np.ones((types, 1)))


@cache
def _identity(size: int) -> csr_array:
    return csr_array(eye_array(size))
