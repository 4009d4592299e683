"""All that an export needs to know of the result that it is handed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.statistics.sums import Sums
from ensloc.core.vertical import Levels
from ensloc.export.merge.source import SourceText
from ensloc.export.model_facts import ModelFacts
from ensloc.verification.folds import Folds


class ResultIdentity(NamedTuple):
    """What an exported file says of the result that it came from."""

    study: str  # its name
    result_id: str
    made: datetime
    cycle_results: Mapping[str, str]  # each cycle's result_id


class HorizontalLengths(NamedTuple):
    """Daley lengths of the horizontal localization, as a diagnosis gives them."""

    km: Floats  # on each of the study's levels, or 0-d if they share one; NaN where there is none
    origin: str  # starts a sentence by naming the diagnosis
    description: str  # completes "The horizontal length is ..."
    members: int | None = None  # the ensemble size that they are for, if a key can choose it
    members_key: str = ""  # that key


class ExportableResult(ABC):
    """Methods that were fitted and verified for one ensemble size."""

    identity: ResultIdentity
    size: int  # members
    variables: dict[str, str]  # their labels and units
    levels: Levels

    @property
    @abstractmethod
    def ranking(self) -> list[str]:
        """The names of the methods that were scored, the best first."""

    @property
    @abstractmethod
    def folds(self) -> Folds:
        """The training and verification sums."""

    @property
    @abstractmethod
    def horizontal_lengths(self) -> Mapping[str, HorizontalLengths]:
        """By the name of the diagnosis that gave them, the preferred one first."""

    @property
    @abstractmethod
    def key_for_lengths(self) -> str:
        """What to add to the study file if there are no horizontal lengths."""

    @abstractmethod
    def factor(self, method: str, sums: Sums) -> Floats:
        """The method's ``[ref_variable, ref_level, variable, level]``, fitted on these sums.

        A method that needs more than sums stays as it was fitted on all the training cycles.
        """

    @abstractmethod
    def scored_on(self, method: str) -> str:
        """How far the method's score can be trusted, such as "verified on 2 independent cycles"."""

    @property
    def layout(self) -> str:
        """Of the ensemble's files, if that is known."""
        return ""

    def model_facts(self, source: SourceText | None) -> ModelFacts:
        return ModelFacts(self.layout, self.variables, self.levels.coordinate, source=source)

    @cached_property
    def has_data(self) -> Booleans:
        """For each level, whether any variable has training data on it."""
        return np.asarray(np.einsum("vlvl->l", self.folds.training.count) > 0)

    @property
    def levels_with_data(self) -> Levels:
        return self.levels.take(self.has_data)
