"""An experiment's settings, checked against its model and completed with the user's own parts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.validation import validated
from ensloc.twin.grids import Globe, Ring, profile_levels
from ensloc.twin.interfaces import LocalizationFunction, Model, Operator
from ensloc.twin.observations.radiances import BRIGHTNESS
from ensloc.twin.settings.catalogue import BASELINE, METHODS
from ensloc.twin.settings.experiment import Experiment
from ensloc.twin.settings.fingerprint import fingerprint
from ensloc.twin.settings.own_parts import check_localizations, check_model, check_operator

TRAINING = 0  # the period on which methods are fitted

_RING_HALF_WIDTHS = (2, 3, 4, 6, 8, 11, 15, 22, 35, 60)  # on 40 points
_GLOBE_HALF_WIDTHS: tuple[float, ...] = (1000.0, 2000.0, 3000.0)
_FEWEST_CLIMATE_STATES = 40


@dataclass(frozen=True)
class OwnParts:
    """What a user brings from Python."""

    model: Model | None = None
    operator: Operator | None = None
    localizations: Mapping[str, LocalizationFunction] = field(default_factory=dict)


class Named(NamedTuple):
    """A model, with plain values that tell it from all others."""

    model: Model
    identity: dict[str, Any]


class Design:
    """Raises an InputError, before anything is computed, if the parts do not fit together."""

    def __init__(self, experiment: Experiment, own: OwnParts) -> None:
        self.experiment, self.own = experiment, own
        with self._naming_the_file():
            self.truth = self._model({})
            self.grid = self.truth.model.grid
            self.scenarios = {
                name: self._scenario(name, changes or {})
                for name, changes in experiment.scenarios.items()
            } or {"perfect": self.truth}
            if own.operator:
                check_operator(own.operator, self.grid)
            else:
                experiment.observations.check(self.truth.model)
            check_localizations(own.localizations)
            self.methods = self._methods()
            self._check_the_rest()

    @property
    def is_ring(self) -> bool:
        return isinstance(self.grid, Ring)

    @property
    def training_periods(self) -> range:
        """Even numbers, so that more seeds on one side leave the other as it is."""
        return range(TRAINING, 2 * self.experiment.periods.training_seeds, 2)

    @property
    def verification_periods(self) -> range:
        return range(1, 2 * self.experiment.periods.seeds, 2)

    @property
    def half_widths(self) -> list[float]:
        usual = _GLOBE_HALF_WIDTHS
        if isinstance(self.grid, Ring):
            usual = tuple(each * self.grid.size / 40 for each in _RING_HALF_WIDTHS)
        return sorted(self.experiment.gc.half_widths or usual)

    @property
    def reach(self) -> float:
        """On a globe, in km."""
        return 2 * max(self.half_widths[-1], self.experiment.reference.half_width or 0)

    @property
    def uses_reference(self) -> bool:
        return self.is_ring or any(
            METHODS[name].needs_reference for name in self.methods if name in METHODS
        )

    @property
    def climate_states(self) -> int:
        large = self.experiment.reference.members * self.uses_reference
        return max(_FEWEST_CLIMATE_STATES, large, *self.experiment.members)

    @property
    def observations(self) -> dict[str, Any]:
        """Their identity."""
        return (
            fingerprint(self.own.operator)
            if self.own.operator
            else self.experiment.observations.model_dump()
        )

    @property
    def observed_variables(self) -> list[str]:
        """On a globe."""
        if self.own.operator:
            return list(dict(self.own.operator.kinds))  # type: ignore[attr-defined]
        return list(getattr(self.experiment.observations, "errors", [BRIGHTNESS]))

    def operator(self, climate: Floats) -> Operator:
        return self.own.operator or self.experiment.observations.build(self.grid, climate)

    def describe(self, method: str) -> str:
        if method in self.experiment.studies:
            choice = self.experiment.studies[method]
            return f"{choice.method.upper()} of the study in {choice.output}"
        return METHODS[method].description if method in METHODS else "your own"

    def _model(self, changes: dict[str, Any], key: str = "") -> Named:
        if self.own.model:
            check_model(self.own.model)
            return Named(self.own.model, fingerprint(self.own.model))
        own = self.experiment.model
        keys = validated(type(own), own.model_dump() | changes, lambda _: f"in {key}, ")
        return Named(keys.build(), keys.model_dump())

    def _scenario(self, name: str, changes: dict[str, Any]) -> Named:
        if changes and self.own.model:
            raise InputError(
                "scenarios change the keys of a built-in model, and you gave your own."
            )
        if fixed := {"kind", "size", "hours"} & set(changes):
            raise InputError(
                f"scenarios.{name} changes {listed(fixed)}, which must be the truth's."
            )
        return self._model(changes, f"scenarios.{name}")

    def _methods(self) -> list[str]:
        fitting = [
            name
            for name, each in METHODS.items()
            if (each.on_ring if self.is_ring else each.on_globe)
        ]
        named = self.experiment.methods or (fitting if self.is_ring else ["FREE", "CER", "ELF"])
        if wrong := [name for name in named if name not in fitting]:
            where = "a ring" if self.is_ring else "a globe"
            raise InputError(
                f"methods has {wrong[0]}, which is not for {where}. "
                f"Choose from: {listed(fitting, 30)}."
            )
        further = [*self.experiment.studies, *self.own.localizations]
        for name in further:
            if not isinstance(name, str) or name.upper() in METHODS or further.count(name) > 1:
                raise InputError(
                    f"{name!r} cannot name a further localization. Choose another name."
                )
        return list(dict.fromkeys([BASELINE, *named, *further]))

    def _check_the_rest(self) -> None:
        experiment = self.experiment
        if self.uses_reference and experiment.reference.members < 2 * max(experiment.members):
            raise InputError(
                f"reference.members is {experiment.reference.members}, but it must supply two "
                f"subsamples. Raise it to {2 * max(experiment.members)} or more."
            )
        for key in ("studies", "write_priors"):
            if getattr(experiment, key) and not isinstance(self.grid, Globe):
                raise InputError(
                    f"{key} needs a model with pressure levels, and a ring has none. Remove it."
                )
        if isinstance(self.grid, Globe) and (
            vertical := sorted({"EOL", "M15"} & set(self.methods))
        ):
            variables = profile_levels(self.grid)[0]
            if not set(variables) & set(self.observed_variables):
                raise InputError(
                    f"{vertical[0]} localizes between the levels of {listed(variables)}, and none "
                    "of those is observed. Leave it out of methods; MAP can do that."
                )
        if not self.is_ring and self.half_widths[0] < 10:
            raise InputError(
                "gc.half_widths are in km on a globe, and not in radians. Give 10 or more."
            )

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.experiment.file.name}: {error}") from None
