"""Merge into the YAML of JEDI's LETKF or GETKF."""

from pathlib import Path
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
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.systems.system import METRES_PER_KM, SUPPORT_PER_HALF_WIDTH
from ensloc.readers.observations.ioda import space_name
from ensloc.verification.trials.localization import Setting

_LOCALIZATIONS = "obs localizations"
_METHOD = "localization method"
_VERTICAL = "Vertical localization"
_FILTER = "local ensemble DA"
_MODES = "vertical localization"
_UNITS = "lengthscale units"
_RETAINED = "fraction of retained variance"
_MOST_OBSERVATIONS = "max nobs"
_IODA_COORDINATE = "ioda vertical coordinate"

# What each model's iterator gives as a point's height, and those levels in words.
_ITERATORS = {
    FV3: ("pressure", "pressure levels"),
    MPAS: ("height", "heights"),
    SOCA: ("", "depths"),
}
# Words in IODA's names for an observation's vertical coordinate.
_KIND_OF_WORD = {"pressure": "pressure", "height": "height", "elevation": "height"}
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
            observer["obs space"]["name"]: observer[_LOCALIZATIONS]
            for observer in our_keys.get("observers", [])
        }
        remarks = []
        if any(map(_is_vertical, our_keys[_LOCALIZATIONS])):
            remarks += _iterate_over_levels(theirs, ours.facts.coordinate)

        unmatched = set(by_space)
        without_height = []
        newly_tapered = []
        widened = 0
        for observer in _observers(theirs):
            space = next((name for name in by_space if _is_space(theirs, observer, name)), None)
            unmatched.discard(space)
            horizontal, *vertical = by_space.get(space, our_keys[_LOCALIZATIONS])
            entries = _entries(theirs, observer)
            if vertical and not _has_height(theirs, observer):
                without_height.append(_name(observer))
                vertical = []
            elif vertical and not any(map(_is_vertical, entries)):
                newly_tapered.append(_name(observer))
            elif vertical:
                _check_coordinate(theirs, entries, ours.facts.coordinate)
            observer[_LOCALIZATIONS] = [
                _joined(entry, entries) for entry in (horizontal, *vertical)
            ]
            widened += _widen_halo(theirs, observer, horizontal["lengthscale"])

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
        return remarks + _remarks(theirs, without_height, newly_tapered, ours.facts.coordinate)

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        """Of the first observer with Gaspari–Cohn, or else of the first."""
        by_observer = [_entries(theirs, observer) for observer in _observers(theirs)]
        every = [entry for entries in by_observer for entry in entries if not _is_vertical(entry)]
        tapered = [entry for entry in every if entry.get(_METHOD) == "Horizontal Gaspari-Cohn"]
        horizontal = (tapered or every or [{}])[0]
        if horizontal.get(_METHOD) == "Rossby":
            reason = "this length follows the Rossby radius. Give analysis.current a typical one."
            raise theirs.refusal(_METHOD, reason, "Rossby")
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
        for observer in _observers(theirs):
            for entry in filter(_is_vertical, _entries(theirs, observer)):
                kind = "pressure" if entry.get("apply log transformation") else ""
                if "height" in str(entry.get(_IODA_COORDINATE)):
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


def _remarks(
    theirs: YamlFile,
    without_height: list[str],
    newly_tapered: list[str],
    coordinate: VerticalCoordinate,
) -> list[str]:
    """On the merged observers. The two lists have their names."""
    remarks = []
    if without_height:
        remarks.append(
            f"No vertical taper was given to {listed(without_height)}: JEDI stops if an "
            "observation has no vertical coordinate. Add the entry where they have one."
        )
    if newly_tapered:
        remarks.append(
            f"The vertical taper is new for {listed(newly_tapered)}. Check that their files "
            f"have MetaData/{coordinate.kind}: JEDI stops without it, and leaves "
            "out an observation whose value is missing."
        )
    limited = [
        _name(observer)
        for observer in _observers(theirs)
        if theirs.mappings_with(_MOST_OBSERVATIONS, observer[_LOCALIZATIONS])
    ]
    if limited:
        remarks.append(
            f"{_MOST_OBSERVATIONS} stays for {listed(limited)}. The trials had no such limit, "
            "which shortens the taper where observations are dense."
        )
    return remarks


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


def _widen_halo(theirs: YamlFile, observer: Keys, metres: float) -> bool:
    """Whether it was too narrow, so that a process would lack observations within the taper."""
    halos = theirs.mappings_with("halo size", observer)
    too_narrow = [halo for halo in halos if theirs.number(halo, "halo size") < metres]
    for halo in too_narrow:
        halo["halo size"] = metres
    return bool(too_narrow)


def _observers(theirs: YamlFile) -> list[Keys]:
    found = theirs.mappings_with("obs space")
    return [observer for observer in found if isinstance(observer["obs space"], dict)]


def _name(observer: Keys) -> str:
    return str(observer["obs space"].get("name", "an obs space without a name"))


def _is_space(theirs: YamlFile, observer: Keys, name: str) -> bool:
    """A study knows an obs space by its files."""
    files = theirs.mappings_with("obsfile", observer["obs space"])
    names = [_name(observer), *(space_name(Path(str(file["obsfile"]))) for file in files)]
    return name.casefold() in map(str.casefold, names)


def _has_height(theirs: YamlFile, observer: Keys) -> bool:
    """Whether the file shows that its observations have a vertical coordinate."""
    operators = theirs.mappings_with("name", observer.get("obs operator") or {})
    is_interpolated = any(operator["name"] == "VertInterp" for operator in operators)
    return is_interpolated or any(map(_is_vertical, _entries(theirs, observer)))


def _check_coordinate(
    theirs: YamlFile, entries: list[Keys], coordinate: VerticalCoordinate
) -> None:
    """An observer keeps its name for the coordinate, so that must be the one of our length."""
    for entry in filter(_is_vertical, entries):
        name = str(entry.get(_IODA_COORDINATE, ""))
        kinds = [kind for word, kind in _KIND_OF_WORD.items() if word in name.lower()]
        if kinds and coordinate.kind not in kinds:
            reason = (
                f"this taper is in {kinds[0]}, but the study is in {coordinate.kind}. Run the "
                f"study with input.vertical: {kinds[0]}, or name the observations' "
                f"{coordinate.kind} here."
            )
            raise theirs.refusal(_IODA_COORDINATE, reason, name)


def _entries(theirs: YamlFile, observer: Keys) -> list[Keys]:
    entries = observer.get(_LOCALIZATIONS) or []
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise theirs.refusal(_LOCALIZATIONS, f"{_LOCALIZATIONS} is no list. Start each with a -.")
    return entries


def _is_vertical(entry: Keys) -> bool:
    return entry.get(_METHOD) == _VERTICAL


def _joined(our_entry: Keys, their_entries: list[Keys]) -> Keys:
    """Their limit on the observations stays, and where they find those observations' height."""
    alike = (entry for entry in their_entries if _is_vertical(entry) == _is_vertical(our_entry))
    theirs = next(alike, {})
    kept = {
        key: value
        for key, value in theirs.items()
        if key == _MOST_OBSERVATIONS or "vertical coordinate" in str(key)
    }
    in_their_order = {key: value for key, value in theirs.items() if key in our_entry | kept}
    return in_their_order | our_entry | kept
