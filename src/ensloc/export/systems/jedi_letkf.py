"""JEDI's LETKF, which localizes the observations in both directions.

Follows UFO 9721755: obslocalization/ObsHorLocalization.h, ObsHorLocGC99.h and
ObsVertLocalization.h; OOPS b2e6d27: generic/gc99.cc; and the geometry iterators of FV3-JEDI
4c59a5b, MPAS-JEDI 48d23a3 and SOCA 964fd66. Each length is Gaspari–Cohn's support.
"""

from dataclasses import replace
from textwrap import indent
from typing import Any, Self

import numpy as np

from ensloc.core.vertical import Levels
from ensloc.export.systems.profiles import BY_TYPE, EXTRA_MEMBERS
from ensloc.export.systems.system import (
    METRES_PER_KM,
    SUPPORT_PER_HALF_WIDTH,
    NamedSystem,
    SystemFiles,
    yaml_in,
)
from ensloc.export.text import number, quoted
from ensloc.verification.trials.localization import (
    SEPARABLE_GASPARI_COHN,
    Setting,
    TypeHalfWidths,
)
from ensloc.verification.trials.trial import Scheme

# Half way round the Earth. UFO searches within the length's chord, which shrinks again beyond it.
_LONGEST_KM = 20_015
_NO_TAPER = "Horizontal Box car"

_FOR_EACH_OBSERVER = """\
# For each observer. Its obs space's halo size must be at least the horizontal lengthscale.
# Keep the default search method: brute_force finds every geodesic distance to be 0."""
_HORIZONTAL = """\
obs localizations:
- localization method: {method}
  lengthscale: {metres}"""
_AT_LONGEST = f"\n# UFO's search for observations takes no lengthscale above {_LONGEST_KM:,} km."
_VERTICAL = """
- localization method: Vertical localization
  localization function: Gaspari Cohn
  ioda vertical coordinate: {coordinate}
  apply log transformation: {is_logarithmic}
  vertical lengthscale: {support}"""
_ITERATORS = {
    "pressure": "gives pressure in Pa, as FV3-JEDI's does. MPAS-JEDI's gives height",
    "height": "gives height in metres, as MPAS-JEDI's does. FV3-JEDI's gives pressure",
}
_GEOMETRY = """
# The horizontal entry must come first. The geometry needs iterator dimension: 3, and an
# iterator that {iterator}."""
_NO_VERTICAL_AT_SEA = "\n# SOCA analyses whole columns, so it has no vertical taper."


class JediLetkf(NamedSystem):
    name = "jedi-letkf"
    title = "JEDI's LETKF"
    scheme = Scheme("letkf", SEPARABLE_GASPARI_COHN._replace(is_along_chord=True))
    analysis_in_words = "an LETKF and a Gaspari–Cohn taper, horizontal times vertical, as JEDI does"
    refinements_taken = EXTRA_MEMBERS | {BY_TYPE}
    coordinate_kinds = ("pressure", "height", "depth")
    other_coordinates = (
        "Run the study on pressure levels for FV3-JEDI, or on heights for MPAS-JEDI."
    )
    comment_mark = "#"
    file_name = "jedi-letkf.yaml"

    def type_class(self, observation_type: str) -> str:
        """Its obs space, which comes before the variable in the name of an IODA file's type."""
        return observation_type.rpartition(".")[0] or observation_type

    def files_for(self, setting: Setting) -> SystemFiles:
        files = super().files_for(setting)
        by_space = self.setting_in(files.lines)
        by_type = []
        for own in setting.by_type:
            read = by_space.for_type(self.type_class(own.name))
            by_type.append(
                TypeHalfWidths(own.name, read.horizontal_half_width, read.vertical_half_width)
            )
        return files._replace(setting=replace(files.setting, by_type=tuple(by_type)))

    def on(self, levels: Levels, *, are_the_models: bool = False) -> Self:
        bound = super().on(levels, are_the_models=are_the_models)
        if levels.coordinate.kind == "depth":  # even without levels, as for observation files
            bound.scheme = self.scheme._replace(shape=self.scheme.shape.without_vertical())
            bound.analysis_in_words = "an LETKF and a horizontal Gaspari–Cohn taper, as SOCA does"
        return bound

    def _lines(self, setting: Setting) -> str:
        lines = _FOR_EACH_OBSERVER
        if self.coordinate.kind == "depth":
            lines += _NO_VERTICAL_AT_SEA
        elif self._vertical_entry(setting):
            lines += _GEOMETRY.format(iterator=_ITERATORS[self.coordinate.kind])
        lines += f"\n{self._localizations(setting)}"
        if setting.by_type:
            lines += "\n# In place of that, for these observers:\nobservers:"
        for space, name in {self.type_class(own.name): own.name for own in setting.by_type}.items():
            lines += f"\n- obs space: {{name: {quoted(space)}}}\n"
            lines += indent(self._localizations(setting.for_type(name)), "  ")
        return lines

    def _setting(self, lines: str) -> Setting:
        keys = yaml_in(lines)
        by_type = tuple(
            TypeHalfWidths(observer["obs space"]["name"], *self._half_widths_in(observer, keys))
            for observer in keys.get("observers", [])
        )
        horizontal, vertical = self._half_widths_in(keys, keys)
        return Setting(horizontal, vertical, by_type=by_type)

    def _localizations(self, setting: Setting) -> str:
        km = SUPPORT_PER_HALF_WIDTH * setting.horizontal_half_width
        lines = _HORIZONTAL.format(
            method=_NO_TAPER if np.isinf(km) else "Horizontal Gaspari-Cohn",
            metres=number(METRES_PER_KM * np.minimum(km, _LONGEST_KM)),
        )
        if _LONGEST_KM < km < np.inf:
            lines += _AT_LONGEST
        return lines + self._vertical_entry(setting)

    def _vertical_entry(self, setting: Setting) -> str:
        kind = self.coordinate.kind
        if np.isinf(setting.vertical_half_width) or kind not in _ITERATORS:
            return ""
        return _VERTICAL.format(
            coordinate=kind,
            is_logarithmic="true" if kind == "pressure" else "false",
            support=number(SUPPORT_PER_HALF_WIDTH * setting.vertical_half_width),
        )

    def _half_widths_in(
        self, observer: dict[str, Any], keys: dict[str, Any]
    ) -> tuple[float, float]:
        """``keys`` are those of the whole text."""
        horizontal, *vertical = observer["obs localizations"]
        km = horizontal["lengthscale"] / METRES_PER_KM
        if horizontal["localization method"] == _NO_TAPER:
            km = np.inf
        support = vertical[0]["vertical lengthscale"] if vertical else np.inf
        return km / SUPPORT_PER_HALF_WIDTH, support / SUPPORT_PER_HALF_WIDTH
