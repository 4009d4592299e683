"""DART's filter, for a setting of the trials."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems.dart.impacts import IMPACT_TABLE, Impacts, ImpactTable, table_text
from ensloc.export.systems.dart.input_file import LOCATION
from ensloc.export.systems.dart.keys import NORMALIZATIONS, lines_of, setting_of
from ensloc.export.systems.dart.models import DartModel, model_of
from ensloc.export.systems.dart.names import DartNames, can_have_own_cutoff, names_by_label
from ensloc.export.systems.profiles import (
    BETWEEN_VARIABLES,
    BY_TYPE,
    BY_VARIABLE,
    EXTRA_MEMBERS,
    ByLevel,
    with_half_widths_read,
)
from ensloc.export.systems.system import NamedSystem, SystemFiles
from ensloc.verification.trials.localization import (
    Setting,
    SystemTaper,
    TypeHalfWidths,
    gaspari_cohn_profile,
)
from ensloc.verification.trials.refinements import VariableFactors
from ensloc.verification.trials.trial import Scheme


class DartSystem(NamedSystem):
    """Half-widths by variable become cutoffs by type, and factors between them an impact table."""

    name = "dart"
    title = "DART"
    scheme = Scheme("serial", SystemTaper(gaspari_cohn_profile, None))
    analysis_in_words = (
        "a serial filter and one Gaspari–Cohn taper of the horizontal and vertical distance "
        "combined, as DART does"
    )
    has_sec = True
    refinements_taken = EXTRA_MEMBERS | {BY_TYPE, BY_VARIABLE, BETWEEN_VARIABLES}
    exclusive_refinements = (frozenset({BY_TYPE, BY_VARIABLE}),)
    coordinate_kinds = ("pressure", "height", "depth", "level")
    comment_mark = "!"
    file_name = "localization.nml"
    folder_name = "dart"
    options = ("sec_size", "name")

    _given_facts = ModelFacts()

    def for_model(self, facts: ModelFacts) -> Self:
        """The system whose keys are for this model."""
        bound = copy(self)
        bound._given_facts = facts
        bound.coordinate = facts.coordinate
        return bound

    def type_class(self, observation_type: str) -> str:
        if self._facts.is_ring or not can_have_own_cutoff(observation_type):
            return ""
        return observation_type

    def files_for(self, setting: Setting) -> SystemFiles:
        lines = self._lines(setting)
        read = self._setting(lines)
        as_read = replace(
            setting,
            horizontal_half_width=read.horizontal_half_width,
            vertical_half_width=read.vertical_half_width,
            by_type=read.by_type if setting.by_type else (),
        )
        notes: list[str] = []
        if setting.profiles is not None:
            as_read, notes = self._with_variables_read(as_read, setting.profiles.variables, read)
        if setting.variable_factors is None:
            return SystemFiles(lines, as_read, notes=notes)

        factors = setting.variable_factors
        table = self._impact_table(factors)
        applied = table.as_applied(np.array(factors.factors)).tolist()
        as_read = replace(
            as_read, variable_factors=replace(factors, factors=tuple(map(tuple, applied)))
        )
        impacts = self._impacts(setting)
        further = {IMPACT_TABLE: lambda _: table_text(impacts)} if impacts else {}
        return SystemFiles(lines, as_read, further, [*notes, *table.notes(impacts)])

    def _lines(self, setting: Setting) -> str:
        has_impacts = bool(self._impacts(setting))
        return lines_of(
            self._by_type(setting), self.coordinate, self._model, has_impacts=has_impacts
        )

    def _setting(self, lines: str) -> Setting:
        ours = NamelistFile.of_lines(lines)
        words = [
            word for word in NORMALIZATIONS if ours.has(LOCATION, f"vert_normalization_{word}")
        ]
        return setting_of(ours, self._model, words[0] if words else "height")

    @property
    def _facts(self) -> ModelFacts:
        return replace(self._given_facts, coordinate=self.coordinate)

    @property
    def _model(self) -> DartModel:
        return model_of(self._facts)

    def _names_of(self, labels: Iterable[str]) -> dict[str, DartNames]:
        return names_by_label(labels, self._facts, self._model, self.names)

    def _impact_table(self, factors: VariableFactors) -> ImpactTable:
        return ImpactTable(self._names_of(factors.variables), self._model)

    def _impacts(self, setting: Setting) -> Impacts:
        factors = setting.variable_factors
        if factors is None:
            return {}
        return self._impact_table(factors).impacts(np.array(factors.factors))

    def _by_type(self, setting: Setting) -> Setting:
        """With each variable's half-widths as those of the types that observe it."""
        profiles = setting.profiles
        if profiles is None:
            return setting
        by_type = list(setting.by_type)
        for row, names in enumerate(self._names_of(profiles.variables).values()):
            factors = profiles.horizontal[row][0], profiles.vertical[row][0]
            if factors != (1, 1):
                horizontal = factors[0] * setting.horizontal_half_width
                vertical = factors[1] * setting.vertical_half_width
                for name in names.observation_types:
                    by_type.append(TypeHalfWidths(name, horizontal, vertical))
        return replace(setting, by_type=tuple(by_type))

    def _with_variables_read(
        self, setting: Setting, labels: Iterable[str], read: Setting
    ) -> tuple[Setting, list[str]]:
        """A variable that no known type observes has the common half-widths."""
        groups: list[list[str]] = [[]]
        own_settings = [read]
        notes = []
        for label, names in self._names_of(labels).items():
            groups.append([label])
            if names.observation_types:
                own_settings.append(read.for_type(names.observation_types[0]))
            else:
                own_settings.append(read)
                notes.append(f"No observation type is known for {label}, so it has no own cutoff.")
        if self._model.observation_types is None:
            notes.append("The cutoffs name the usual observation types. --merge gives them yours.")
        half_widths = [
            ByLevel(np.array([own.horizontal_half_width]), np.array([own.vertical_half_width]))
            for own in own_settings
        ]
        return with_half_widths_read(setting, groups, half_widths, self.levels_for(setting)), notes


def for_model(system: NamedSystem, facts: ModelFacts) -> NamedSystem:
    """Only DART's keys depend on the model."""
    return system.for_model(facts) if isinstance(system, DartSystem) else system
