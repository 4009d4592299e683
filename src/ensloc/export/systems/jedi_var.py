"""JEDI's variational analysis, localized by SABER's BUMP_NICAS. Both lengths are supports."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels, VerticalCoordinate
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.systems import bump_fields, nicas
from ensloc.export.systems.bump_yaml import (
    COMMON,
    GEOMETRY_NOTES,
    LONGEST_KM,
    NicasGroup,
    PairWeight,
    comment,
    nicas_block,
)
from ensloc.export.systems.jedi_hybrid import hybrid_lines, with_weights_read
from ensloc.export.systems.jedi_names import jedi_names
from ensloc.export.systems.profiles import (
    BETWEEN_VARIABLES,
    BY_LEVEL,
    BY_VARIABLE,
    ByLevel,
    factors_of,
    levels_note,
    variable_groups_of,
    with_half_widths_read,
)
from ensloc.export.systems.system import METRES_PER_KM, NamedSystem, SystemFiles, yaml_in
from ensloc.verification.trials.level_filter import LevelFilter
from ensloc.verification.trials.localization import Setting, SystemTaper
from ensloc.verification.trials.trial import Scheme

# On all weights between variables. BUMP factorizes them, and a 1 would make them singular.
SHRINKAGE = 0.999

_NAMES = "--name LABEL=NAME gives a variable the name that your model has for it."
_ALL_IN_GROUPS = "Every active variable must be in one of the groups."
_ALL_WEIGHTED = "BUMP gives a pair of active variables that is not listed the weight 0."
_FIELDS = (
    f"Interpolate rh and rv in {bump_fields.FILE_NAME} to the model's grid, write each as an "
    "increment with that value in every active variable, and give its keys under `file`."
)


class JediVar(NamedSystem):
    name = "jedi-var"
    title = "JEDI's EnVar"
    scheme = Scheme("envar", SystemTaper(nicas.horizontal_profile, nicas.vertical_profile))
    analysis_in_words = "EnVar and the kernel of SABER's BUMP, horizontal times vertical"
    refinements_taken = frozenset(
        {"static covariance", BY_LEVEL, BY_VARIABLE, BETWEEN_VARIABLES, "map"}
    )
    exclusive_refinements = (
        frozenset({BY_VARIABLE, BETWEEN_VARIABLES}),  # they are two multivariate strategies
        frozenset({BY_VARIABLE, "map"}),
    )
    coordinate_kinds = ("pressure", "height", "depth", "level")
    comment_mark = "#"
    file_name = "bump.yaml"
    options = ("levels", "name")

    def files_for(self, setting: Setting) -> SystemFiles:
        lines = self._lines(setting)
        groups = self._groups(setting)
        levels = self._ordered_levels(setting)
        notes = []
        if any(len(group.km) > 1 or len(group.vertical) > 1 for group in groups):
            notes.append(levels_note(levels, self.file_name))
        if setting.refinements & {BY_VARIABLE, BETWEEN_VARIABLES} and not self.names:
            notes.append(_NAMES)

        as_read = self._with_factors_read(with_weights_read(setting, lines), lines)
        half_width_map = setting.half_width_map
        if half_width_map is None:
            read = self._half_widths_in(lines)
            as_read = with_half_widths_read(as_read, variable_groups_of(setting), read, levels)
            return SystemFiles(lines, as_read, notes=notes)

        def fields(header: ExportHeader) -> FileContent:
            supports = bump_fields.support_fields(half_width_map, groups[0], levels)
            return header.netcdf(supports, "Supports for BUMP")

        return SystemFiles(lines, as_read, {bump_fields.FILE_NAME: fields}, notes)

    def needs_levels(self, coordinate: VerticalCoordinate) -> bool:
        return coordinate.kind == "depth"

    def _scheme_on(self, levels: Levels) -> Scheme:
        counts_levels = levels.coordinate.kind == "depth"
        root = nicas.root_in_levels if counts_levels else nicas.root_in_distance
        level_filter = LevelFilter.on(levels, root)
        return self.scheme._replace(shape=self.scheme.shape._replace(level_filter=level_filter))

    def _lines(self, setting: Setting) -> str:
        groups = self._groups(setting)
        weights = self._weights(setting)
        comments = [GEOMETRY_NOTES[self.coordinate.kind]]
        if len(groups) > 1:
            comments.append(_ALL_IN_GROUPS)
        if weights:
            comments.append(_ALL_WEIGHTED)
        if any(group.km.max() >= LONGEST_KM for group in groups):
            comments.append(f"A support of {LONGEST_KM:,} km spans the Earth, so none is longer.")
        if half_width_map := setting.half_width_map:
            comments.append(_FIELDS)
            groups = [groups[0]._replace(km=groups[0].km * min(half_width_map.factors))]
        block = nicas_block(groups, self.levels, weights, reads_fields=half_width_map is not None)
        return "\n".join([*map(comment, comments), block]) + hybrid_lines(setting)

    def _setting(self, lines: str) -> Setting:
        horizontal, vertical = self._half_widths_in(lines)[0]
        return Setting(float(horizontal[0]), float(vertical[0]))

    def _ordered_levels(self, setting: Setting) -> Levels:
        return self.levels or self.levels_for(setting).take(slice(None, None, -1))

    @property
    def _vertical_unit(self) -> Floats:
        """Of BUMP's coordinate, in the study's distance: one value, or one for each level."""
        if self.coordinate.kind == "depth" and self.levels is not None:
            return np.asarray(np.abs(np.gradient(self.levels.positions)))
        return np.ones(1)

    def _groups(self, setting: Setting) -> list[NicasGroup]:
        km = nicas.SUPPORT_PER_HALF_WIDTH * setting.horizontal_half_width
        vertical = nicas.SUPPORT_PER_HALF_WIDTH * self.finite_vertical(setting.vertical_half_width)
        by_labels = variable_groups_of(setting)
        groups = []
        for count, labels in enumerate(by_labels, start=1):
            supports = factors_of(setting, labels, self._ordered_levels(setting)).times(
                km, vertical
            )
            groups.append(
                NicasGroup(
                    COMMON if len(by_labels) == 1 else f"group{count}",
                    [name for label in labels for name in jedi_names(label, self)],
                    np.minimum(supports.horizontal, LONGEST_KM),
                    supports.vertical / self._vertical_unit,
                )
            )
        return groups

    def _weights(self, setting: Setting) -> list[PairWeight]:
        table = setting.variable_factors
        if table is None:
            return []
        named = [
            (name, row)
            for row, label in enumerate(table.variables)
            for name in jedi_names(label, self)
        ]
        return [
            PairWeight(one, other, SHRINKAGE * table.factors[row][column])
            for (one, row), (other, column) in combinations(named, 2)
        ]

    def _half_widths_in(self, lines: str) -> list[ByLevel]:
        """For each group."""
        keys = _nicas_keys(lines)
        by_group = []
        for entries in zip(
            keys["horizontal length-scale"], keys["vertical length-scale"], strict=True
        ):
            metres, vertical = (
                np.array(entry.get("profile") or [entry["value"]]) / nicas.SUPPORT_PER_HALF_WIDTH
                for entry in entries
            )
            by_group.append(ByLevel(metres / METRES_PER_KM, vertical * self._vertical_unit))
        return by_group

    def _with_factors_read(self, setting: Setting, lines: str) -> Setting:
        table = setting.variable_factors
        if table is None:
            return setting
        read = {}
        for entry in _nicas_keys(lines).get("common localization weights", []):
            read[frozenset(entry["row variables"] + entry["column variables"])] = entry["value"]
        names = [jedi_names(label, self)[0] for label in table.variables]
        factors = tuple(
            tuple(1.0 if one == other else read[frozenset((one, other))] for other in names)
            for one in names
        )
        return replace(setting, variable_factors=replace(table, factors=factors))


def _nicas_keys(lines: str) -> Any:
    return yaml_in(lines)["saber central block"]["calibration"]["nicas"]
