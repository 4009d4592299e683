"""An experiment's design: its file, completed with the user's components and checked as a whole."""

import json
from typing import Any, NamedTuple, cast

from ensloc.core.algorithms import ALGORITHMS
from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.validation import validated
from ensloc.methods import registry
from ensloc.twin.grids import Globe, Meridian, Ring
from ensloc.twin.interfaces import GlobeOperator, Model, Operator
from ensloc.twin.observations.radiances import BRIGHTNESS
from ensloc.twin.settings.experiment import Experiment
from ensloc.twin.settings.fingerprint import fingerprint
from ensloc.twin.settings.ladders import Ladders
from ensloc.twin.settings.methods import (
    check_further_names,
    check_profiles_are_observed,
    choose_methods,
)
from ensloc.twin.settings.observation_keys import RadiosondeKeys
from ensloc.twin.settings.studies import read_study
from ensloc.twin.settings.study_settings import StudySetting
from ensloc.twin.settings.user_components import (
    UserComponents,
    check_localizations,
    check_model,
    check_operator,
)

FIRST_TRAINING_PERIOD = 0  # the one on which methods are fitted

_RING_HALF_WIDTHS = (2, 3, 4, 6, 8, 11, 15, 22, 35, 60)  # grid points, on a ring of the usual size
_USUAL_RING_SIZE = 40
_GLOBE_HALF_WIDTHS = (1000.0, 2000.0, 3000.0)  # km
_LEAST_GLOBE_HALF_WIDTH = 10  # km; a smaller number was surely meant in radians
_WHOLE_GLOBE_HALF_WIDTH = 11_000  # km; a taper of this reaches the antipodes
_FEWEST_CLIMATE_STATES = 40
_SHORTEST_WARM_UP = 2  # cycles, of one that starts near the truth
_SHARED_MODEL_KEYS = {"kind", "size", "hours", "minutes"}  # which a scenario cannot change


class IdentifiedModel(NamedTuple):
    """A model, with plain values that tell it from all others."""

    model: Model
    identity: dict[str, Any]


class Design:
    """All that an experiment is to do. It is made once, and every stage only reads it.

    Making it raises an InputError, before anything is computed, if anything does not fit together.
    ``stored_request`` is that of the results which the output already holds.
    """

    def __init__(
        self,
        experiment: Experiment,
        user: UserComponents | None = None,
        stored_request: dict[str, Any] | None = None,
    ) -> None:
        self.experiment = experiment
        self.keeps_first_rules = _continues_first_release(experiment, stored_request)
        self.widens = experiment.widen and not self.keeps_first_rules
        self.user = user or UserComponents()
        try:
            self.true_model = self._true_model()
            self.grid = self.true_model.model.grid
            self.ladders = Ladders(experiment, self.grid, self.half_widths, widen=self.widens)
            self.scenarios = self._scenarios()  # the filter's forecast models, by name
            self._check_observations()
            self.registry_methods = choose_methods(experiment.methods, self.grid)
            self.method_names = [*self.registry_methods, *self._further_names()]
            self._check_reference()
            self._check_warm_up()
            self._check_keys_for_grid()
            self.studies = {
                name: read_study(experiment, name, self.grid, self.observed_variables)
                for name in experiment.studies
            }
        except InputError as error:
            raise InputError(f"{experiment.file.name}: {error}") from None
        self.request = self._request()

    @property
    def is_ring(self) -> bool:
        return isinstance(self.grid, Ring)

    # Periods

    @property
    def training_periods(self) -> range:
        """Even numbers, so that more seeds for training leave verification as it is."""
        return range(FIRST_TRAINING_PERIOD, 2 * self.experiment.periods.training_seeds, 2)

    @property
    def verification_periods(self) -> range:
        """Odd numbers."""
        return range(1, 2 * self.experiment.periods.seeds, 2)

    def scored_cycles(self, period: int) -> int:
        periods = self.experiment.periods
        return periods.training if period in self.training_periods else periods.verification

    # Distances

    @property
    def distance_units(self) -> str:
        return "grid points" if self.is_ring else "km"

    @property
    def half_widths(self) -> list[float]:
        """Those that are listed for the taper, the narrowest first."""
        if self.experiment.gc.half_widths:
            return sorted(self.experiment.gc.half_widths)
        if isinstance(self.grid, Ring):
            return [width * self.grid.size / _USUAL_RING_SIZE for width in _RING_HALF_WIDTHS]
        return list(_GLOBE_HALF_WIDTHS)

    @property
    def bounding_half_width(self) -> float | None:
        """That of the taper which bounds the cost of an analysis. A ring needs none."""
        return None if self.is_ring else self.half_widths[-1]

    @property
    def reach(self) -> float:
        """On a globe, the distance in km beyond which no observation updates anything.

        It holds the widest taper that the search could come to, so widening repeats no run.
        """
        widest = self.ladders.half_width.values[-1]
        for study in self.studies.values():
            if isinstance(study, StudySetting):
                widest = max(widest, min(study.widest_half_width, _WHOLE_GLOBE_HALF_WIDTH))
        return 2 * max(widest, self.experiment.reference.half_width or 0)

    # Ensembles

    @property
    def uses_reference(self) -> bool:
        """Whether a large ensemble is cycled. On a ring it is, to warm up the small ones."""
        if self.is_ring:
            return True
        return any(method.needs_reference_run for method in self.registry_methods.values())

    def warm_up_members(self, members: int) -> int:
        """The size of the run that brings an ensemble of so many ``members`` near the truth.

        A ring can afford the large one. On a meridian, a small one from the climate blows up.
        """
        if self.is_ring:
            return self.experiment.reference.members
        if isinstance(self.grid, Meridian):
            return max(members, _FEWEST_CLIMATE_STATES)
        return members

    @property
    def climate_states(self) -> int:
        """How many states stand for the climate. Every first ensemble is drawn from them."""
        sizes = [_FEWEST_CLIMATE_STATES, *self.experiment.members]
        if self.uses_reference:
            sizes.append(self.experiment.reference.members)
        # An ensemble near the truth takes one more, for the error of its mean.
        return max(sizes) + (self.experiment.periods.first_error < 1)

    # Observations

    def operator(self, climate: Floats) -> Operator:
        return self.user.operator or self.experiment.observations.build(self.grid, climate)

    @property
    def operator_identity(self) -> dict[str, Any]:
        if self.user.operator:
            return fingerprint(self.user.operator)
        return self.experiment.observations.model_dump()

    @property
    def observed_variables(self) -> list[str]:
        """On a globe, the names of what is observed."""
        if self.user.operator:
            return list(dict(cast(GlobeOperator, self.user.operator).kinds))
        if isinstance(self.experiment.observations, RadiosondeKeys):
            return list(self.experiment.observations.errors)
        return [BRIGHTNESS]

    # Methods

    def is_free_run(self, name: str) -> bool:
        return self.registry_methods.get(name) is registry.FREE_RUN

    @property
    def assimilating_methods(self) -> list[str]:
        """The names of all but the free run."""
        return [name for name in self.method_names if not self.is_free_run(name)]

    def describe(self, name: str) -> str:
        if name in self.registry_methods:
            return self.registry_methods[name].description
        if name in self.experiment.studies:
            choice = self.experiment.studies[name]
            description = f"{choice.method.upper()} of the study in {choice.output}"
            study = self.studies[name]
            if isinstance(study, StudySetting):
                description += f", as its trials tuned it for {study.members} members"
            return description
        return "your own"

    # Making and checking it

    def _true_model(self) -> IdentifiedModel:
        if self.user.model:
            check_model(self.user.model)
            return IdentifiedModel(self.user.model, fingerprint(self.user.model))
        return self._built_in_model({}, "model")

    def _scenarios(self) -> dict[str, IdentifiedModel]:
        if not self.experiment.scenarios:
            return {"perfect": self.true_model}
        return {
            name: self._forecast_model(name, changes)
            for name, changes in self.experiment.scenarios.items()
        }

    def _forecast_model(self, scenario: str, changes: dict[str, Any] | None) -> IdentifiedModel:
        if not changes:
            return self.true_model
        if self.user.model:
            raise InputError(
                "scenarios change the keys of a built-in model, and you gave your own."
            )
        forbidden = sorted(_SHARED_MODEL_KEYS & set(changes))
        if forbidden:
            raise InputError(
                f"scenarios.{scenario} changes {listed(forbidden)}, which must be the truth's."
            )
        return self._built_in_model(changes, f"scenarios.{scenario}")

    def _built_in_model(self, changes: dict[str, Any], section: str) -> IdentifiedModel:
        true_keys = self.experiment.model
        changed = true_keys.model_dump() | changes
        keys = validated(type(true_keys), changed, lambda _: f"in {section}, ")
        return IdentifiedModel(keys.build(), keys.model_dump())

    def _check_observations(self) -> None:
        if self.user.operator:
            check_operator(self.user.operator, self.grid)
        else:
            self.experiment.observations.check(self.true_model.model)

    def _further_names(self) -> list[str]:
        check_localizations(self.user.localizations)
        names = [*self.experiment.studies, *self.user.localizations]
        check_further_names(names, taken=self.registry_methods)
        return names

    def _check_reference(self) -> None:
        members = self.experiment.reference.members
        fewest = 2 * max(self.experiment.members)
        if self.uses_reference and members < fewest:
            raise InputError(
                f"reference.members is {members}, but it must supply two subsamples. "
                f"Raise it to {fewest} or more."
            )

    def _check_warm_up(self) -> None:
        periods = self.experiment.periods
        if periods.first_error < 1 and periods.warm_up < _SHORTEST_WARM_UP:
            raise InputError(
                f"periods.first_error is {periods.first_error:g}, which needs a warm-up to start. "
                f"Set it to 1, or raise periods.warm_up to {_SHORTEST_WARM_UP} or more."
            )

    def _check_keys_for_grid(self) -> None:
        if isinstance(self.grid, Meridian) and self.experiment.write_priors:
            raise InputError(
                "write_priors needs a model with levels, and this one has modes. Remove it."
            )
        if isinstance(self.grid, Globe):
            check_profiles_are_observed(self.registry_methods, self.grid, self.observed_variables)
            if self.half_widths[0] < _LEAST_GLOBE_HALF_WIDTH:
                raise InputError(
                    "gc.half_widths are in km on a globe, and not in radians. "
                    f"Give {_LEAST_GLOBE_HALF_WIDTH} or more."
                )

    def _request(self) -> dict[str, Any]:
        """All that the results depend on, as it reads back from the output's record."""
        request = self.experiment.model_dump(mode="json", exclude={"cluster", "full_periods"})
        # Keys that earlier versions lacked are left out while they change nothing.
        if not self.experiment.write_observations:
            del request["write_observations"]
        if self.experiment.gc.verify == "all":
            del request["gc"]["verify"]
        if self.experiment.periods.first_error == 1:
            del request["periods"]["first_error"]
        if "hybrid" not in self.experiment.model_fields_set:
            del request["hybrid"]
        for choice in request["studies"].values():
            if not choice["tuned"]:
                del choice["tuned"]
        if self.keeps_first_rules:
            del request["widen"]
        else:
            request["training"] = ALGORITHMS["training"]
        request |= {
            "model": self.true_model.identity,
            "observations": self.operator_identity,
            "methods": self.method_names,
            "study_results": [study.identity for study in self.studies.values()],
            "algorithm": ALGORITHMS["experiment"],
        }
        return dict(json.loads(json.dumps(request)))


def _continues_first_release(experiment: Experiment, stored: dict[str, Any] | None) -> bool:
    """Whether the output holds version 0.1.0's results for these periods.

    They keep that version's training, so that nothing is repeated, until the file sets ``widen``.
    """
    if stored is None or "training" in stored or "widen" in experiment.model_fields_set:
        return False
    periods = experiment.periods.model_dump(exclude={"first_error"})
    return stored.get("seed") == experiment.seed and stored.get("periods") == periods
