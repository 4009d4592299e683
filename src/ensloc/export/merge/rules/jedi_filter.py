"""Merge into the YAML of JEDI's LETKF or GETKF."""

from typing import ClassVar

import numpy as np

from ensloc.core.errors import counted, listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules.base import Exported, MergeRules
from ensloc.export.merge.rules.jedi_geometry import (
    FV3,
    MPAS,
    SOCA,
    Keys,
    model_of,
    set_in_geometries,
    wrong_coordinate,
)
from ensloc.export.merge.rules.jedi_observers import (
    IODA_COORDINATE,
    LOCALIZATIONS,
    METHOD,
    check_coordinate,
    entries_of,
    has_height,
    is_space,
    is_vertical,
    joined,
    observer_name,
    observers,
    remarks_on_observers,
    widen_halo,
)
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.systems.system import METRES_PER_KM, SUPPORT_PER_HALF_WIDTH
from ensloc.verification.trials.localization import Setting

_FILTER = "local ensemble DA"
_MODES = "vertical localization"
_UNITS = "lengthscale units"
_RETAINED = "fraction of retained variance"

# What each model's iterator gives as a point's height, and those levels in words.
_ITERATORS = {
    FV3: ("pressure", "pressure levels"),
    MPAS: ("height", "heights"),
    SOCA: ("", "depths"),
}
_GETKF_UNITS = {
    FV3: {"pressure": "logp", "level": "levels"},
    MPAS: {"pressure": "logp", "height": "height", "level": "modellevel"},
    SOCA: {},
}
_KIND_OF_UNITS = {units: kind for own in _GETKF_UNITS.values() for kind, units in own.items()} | {
    "scaleheight": "pressure"
}


class LetkfRules(MergeRules[YamlFile]):
    is_getkf: ClassVar[bool] = False

    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        for key in (_FILTER, "obs space"):
            if not any(isinstance(found[key], dict) for found in theirs.mappings_with(key)):
                reason = f"the file ends without {key}. Give --merge the YAML of your filter."
                raise theirs.refusal(key, reason)
        solver = str(_filter_keys(theirs).get("solver", "LETKF"))
        if ("GETKF" in solver) != self.is_getkf:
            system = "jedi-letkf" if self.is_getkf else "jedi-getkf"
            raise theirs.refusal("solver", f"this filter's solver is {solver:.40}. Use {system}.")
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_keys = YamlFile.of_lines(ours.lines).data
        by_space = {
            observer["obs space"]["name"]: observer[LOCALIZATIONS]
            for observer in our_keys.get("observers", [])
        }
        remarks = []
        if any(map(is_vertical, our_keys[LOCALIZATIONS])):
            remarks += _iterate_over_levels(theirs, ours.facts.coordinate)

        unmatched = set(by_space)
        without_height = []
        newly_tapered = []
        widened = 0
        for observer in observers(theirs):
            space = next((name for name in by_space if is_space(theirs, observer, name)), None)
            unmatched.discard(space)
            horizontal, *vertical = by_space.get(space, our_keys[LOCALIZATIONS])
            entries = entries_of(theirs, observer)
            if vertical and not has_height(theirs, observer):
                without_height.append(observer_name(observer))
                vertical = []
            elif vertical and not any(map(is_vertical, entries)):
                newly_tapered.append(observer_name(observer))
            elif vertical:
                check_coordinate(theirs, entries, ours.facts.coordinate)
            observer[LOCALIZATIONS] = [joined(entry, entries) for entry in (horizontal, *vertical)]
            widened += widen_halo(theirs, observer, horizontal["lengthscale"])

        if unmatched:
            reason = (
                f"no observer has the name, or writes the files, of {listed(sorted(unmatched))}. "
                "Give --merge the YAML that made the study's files, or export --method GC."
            )
            raise theirs.refusal("observers", reason)
        if widened:
            remarks.append(
                f"The halo of {counted(widened, 'obs space')} is now as wide as the taper."
            )
        coordinate = ours.facts.coordinate
        return remarks + remarks_on_observers(theirs, without_height, newly_tapered, coordinate)

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        """Of the first observer with Gaspari–Cohn, or else of the first."""
        by_observer = [entries_of(theirs, observer) for observer in observers(theirs)]
        every = [entry for entries in by_observer for entry in entries if not is_vertical(entry)]
        tapered = [entry for entry in every if entry.get(METHOD) == "Horizontal Gaspari-Cohn"]
        horizontal = (tapered or every or [{}])[0]
        if horizontal.get(METHOD) == "Rossby":
            reason = "this length follows the Rossby radius. Give analysis.current a typical one."
            raise theirs.refusal(METHOD, reason, "Rossby")
        km = theirs.number(horizontal, "lengthscale") / METRES_PER_KM
        vertical = self._vertical_support(theirs, coordinate)
        remarks = []
        if any(entry.get("lengthscale") != horizontal["lengthscale"] for entry in every):
            remarks.append("Other observers have other lengths.")
        if not tapered:
            remarks.append("Its lengthscale is taken for the support of Gaspari-Cohn.")
        if np.isinf(vertical):
            remarks.append(f"The file has no vertical taper in {coordinate.distance_name}.")
        return Setting(km / SUPPORT_PER_HALF_WIDTH, vertical / SUPPORT_PER_HALF_WIDTH), remarks

    def _vertical_support(self, theirs: YamlFile, coordinate: VerticalCoordinate) -> float:
        for observer in observers(theirs):
            for entry in filter(is_vertical, entries_of(theirs, observer)):
                kind = "pressure" if entry.get("apply log transformation") else ""
                if "height" in str(entry.get(IODA_COORDINATE)):
                    kind = "" if kind else "height"
                if kind == coordinate.kind:
                    return theirs.number(entry, "vertical lengthscale")
        return np.inf


class GetkfRules(LetkfRules):
    is_getkf = True

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_keys = YamlFile.of_lines(ours.lines).data[_FILTER][_MODES]
        coordinate = ours.facts.coordinate
        if model := model_of(theirs):
            if coordinate.kind not in _GETKF_UNITS[model]:
                raise wrong_coordinate(theirs, coordinate, "pressure levels")
            our_keys[_UNITS] = _GETKF_UNITS[model][coordinate.kind]

        their_keys = _mode_keys(theirs)
        remarks = []
        if their_keys.get(_RETAINED, 1) != our_keys[_RETAINED]:
            remarks.append(
                f"The {_RETAINED} is now {our_keys[_RETAINED]}, as in the score. Less of it is "
                "cheaper, but makes the taper wider and uneven."
            )
        if their_keys.get("read eigen vectors"):
            their_keys["read eigen vectors"] = False
            remarks.append("The modes are now computed from this length, and no longer read.")
        their_keys.update(our_keys)
        return [*remarks, *super().merge(theirs, ours)]

    def _vertical_support(self, theirs: YamlFile, coordinate: VerticalCoordinate) -> float:
        keys = _mode_keys(theirs)
        if _KIND_OF_UNITS.get(str(keys.get(_UNITS))) != coordinate.kind:
            return np.inf
        return theirs.number(keys, "lengthscale")


def _filter_keys(theirs: YamlFile) -> Keys:
    found = (mapping[_FILTER] for mapping in theirs.mappings_with(_FILTER))
    return next(keys for keys in found if isinstance(keys, dict))


def _mode_keys(theirs: YamlFile) -> Keys:
    keys = _filter_keys(theirs).setdefault(_MODES, {})
    if not isinstance(keys, dict):
        raise theirs.refusal(_MODES, f"{_MODES} has no keys. Give it some, or delete the line.")
    return keys


def _iterate_over_levels(theirs: YamlFile, coordinate: VerticalCoordinate) -> list[str]:
    """An iterator over columns puts every point at −99999, far from any observation."""
    kind, levels = _ITERATORS.get(model_of(theirs), (coordinate.kind, ""))
    if kind != coordinate.kind:
        raise wrong_coordinate(theirs, coordinate, levels)
    if set_in_geometries(theirs, "iterator dimension", 3, default=2):
        return ["The iterator dimension is now 3, which a vertical taper needs. It costs more."]
    return []
