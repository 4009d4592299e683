"""Merge into the YAML of JEDI's variational analysis, or of the run that makes its localization."""

from copy import deepcopy

import numpy as np

from ensloc.core.errors import listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules.base import Exported, MergeRules
from ensloc.export.merge.rules.jedi_geometry import (
    FV3,
    MPAS,
    SOCA,
    Keys,
    check_level_count,
    geometries,
    model_of,
    set_in_geometries,
    wrong_coordinate,
)
from ensloc.export.merge.rules.jedi_variables import analysis_variables, cover_variables
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.systems import nicas
from ensloc.export.systems.system import METRES_PER_KM
from ensloc.verification.trials.localization import Setting

_CENTRAL_BLOCK = "saber central block"
_BLOCK_NAME = "saber block name"
_NICAS = "BUMP_NICAS"
_LENGTH_KEYS = ("horizontal length-scale", "vertical length-scale")
_UNIVERSE = "universe length-scale"
_KEPT_SECTIONS = ("general", "io", "model")

# The geometry's key for BUMP's vertical coordinate, its default, and its value for each kind.
_BUMP_COORDINATES = {
    FV3: ("vert coordinate", "sigma", {"pressure": "logp"}),
    MPAS: (
        "bump vunit",
        "modellevel",
        {"pressure": "logp", "height": "height", "level": "modellevel"},
    ),
}


class BumpRules(MergeRules[YamlFile]):
    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        if not _nicas_blocks(theirs):
            reason = (
                f"there is no localization with a {_CENTRAL_BLOCK} {_NICAS}. Give --merge the YAML "
                "of your EnVar, or of the program that makes its localization."
            )
            raise theirs.refusal("localization", reason)
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_keys = YamlFile.of_lines(ours.lines)
        for entry in our_keys.mappings_with("profile"):
            check_level_count(theirs, len(entry["profile"]))
        remarks = [] if ours.has_own_coordinate else _measure_in(theirs, ours.facts.coordinate)
        for block in _nicas_blocks(theirs):
            calibration = deepcopy(our_keys.data[_CENTRAL_BLOCK]["calibration"])
            remarks += cover_variables(theirs, block, calibration)
            remarks += _calibrate(block, calibration)
        if our_keys.mappings_with("input model files"):
            remarks.append("Under input model files, give the keys that read your own rh and rv.")
        _set_weights(theirs, our_keys)
        return list(dict.fromkeys(remarks))

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        found = theirs.mappings_with(_LENGTH_KEYS[0], _nicas_blocks(theirs)[0])
        supports = []
        for key in _LENGTH_KEYS:
            entries = found[0].get(key) if found else None
            if not (isinstance(entries, list) and entries and isinstance(entries[0], dict)):
                reason = f"{_NICAS} has no {key}. Give --merge the YAML that gives it one."
                raise theirs.refusal(_BLOCK_NAME, reason, _NICAS)
            profile = entries[0].get("profile")
            if isinstance(profile, list) and profile:
                values = [theirs.number({"profile": value}, "profile") for value in profile]
                supports.append(float(np.median(values)))
            else:
                supports.append(theirs.number(entries[0], "value"))
        metres, vertical = np.divide(supports, nicas.SUPPORT_PER_HALF_WIDTH).tolist()
        remarks = (
            ["A profile counts with its median."] if theirs.mappings_with("profile", found) else []
        )
        if not _is_measured_in(theirs, coordinate):
            vertical = np.inf
            remarks.append(
                f"The geometry does not give BUMP {coordinate.distance_name}, so the vertical "
                "half-width is left out."
            )
        return Setting(metres / METRES_PER_KM, vertical), remarks


class DiffusionRules(MergeRules[YamlFile]):
    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        if not _localizations(theirs):
            reason = (
                f"there is no localization with a {_CENTRAL_BLOCK}. Give --merge your EnVar's YAML."
            )
            raise theirs.refusal("localization", reason)
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_keys = YamlFile.of_lines(ours.lines)
        for vertical in our_keys.mappings_with("levels"):
            check_level_count(theirs, vertical["levels"])
        for localization in _localizations(theirs):
            block = deepcopy(our_keys.data["localization"][_CENTRAL_BLOCK])
            variables = analysis_variables(theirs, localization[_CENTRAL_BLOCK])
            block["read"]["groups"][0]["variables"] = variables
            localization[_CENTRAL_BLOCK] = block
        _set_weights(theirs, our_keys)
        return ["It reads the scales, so first calibrate them as diffusion.yaml says."]

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        reason = (
            "this localization reads its scales from files. Leave out --merge, and give "
            "analysis.current 1.826 times the Gaussian's."
        )
        raise theirs.refusal("localization", reason)

    def further_files(self, source: SourceText, ours: Exported) -> dict[str, str]:
        return {"diffusion.yaml": ours.lines}


def _localizations(theirs: YamlFile) -> list[Keys]:
    within = [found["localization"] for found in theirs.mappings_with("localization")]
    found = theirs.mappings_with(_CENTRAL_BLOCK, within)
    return [keys for keys in found if isinstance(keys[_CENTRAL_BLOCK], dict)]


def _nicas_blocks(theirs: YamlFile) -> list[Keys]:
    """Those of a localization. A static covariance has such blocks too, which must stay."""
    blocks = [keys[_CENTRAL_BLOCK] for keys in _localizations(theirs)]
    if not theirs.mappings_with("localization"):
        blocks = [
            block
            for block in theirs.mappings_with(_BLOCK_NAME)
            for drivers in theirs.mappings_with(
                "multivariate strategy", block.get("calibration") or {}
            )
            if drivers["multivariate strategy"] != "univariate"
        ]
    return [block for block in blocks if block.get(_BLOCK_NAME) == _NICAS and "bump" not in block]


def _section(keys: object, name: str) -> Keys:
    section = keys.get(name) if isinstance(keys, dict) else None
    return section if isinstance(section, dict) else {}


def _calibrate(block: Keys, ours: Keys) -> list[str]:
    """Their block keeps where it writes to. All that gives it other lengths goes."""
    remarks = []
    before = _section(block, "calibration")
    if "read" in block:
        reading = _section(block, "read")
        del block["read"]
        before = before or {"model": _section(reading, "model")}
        remarks.append(
            "NICAS is now computed from these lengths at each start, and no longer read."
        )
    if dropped := [name for name in before if name not in (*_KEPT_SECTIONS, *ours)]:
        remarks.append(f"BUMP takes these lengths, so its {listed(dropped)} had to go.")

    after = {name: _section(before, name) for name in before if name in (*_KEPT_SECTIONS, *ours)}
    after |= ours
    their_model = _section(before, "model")
    after["model"] |= {key: value for key, value in their_model.items() if key != "groups"}
    for key, value in _section(before, "drivers").items():
        if str(key).startswith("write") and "nicas" in str(key):
            after["drivers"][key] = value
    if _section(after, "general").pop(_UNIVERSE, None) is not None:
        remarks.append(f"The {_UNIVERSE} is gone, since it would cut a longer support off.")
    block["calibration"] = {name: section for name, section in after.items() if section}
    return remarks


def _is_measured_in(theirs: YamlFile, coordinate: VerticalCoordinate) -> bool:
    model = model_of(theirs)
    if model not in _BUMP_COORDINATES:
        return coordinate.kind == "level"
    key, default, by_kind = _BUMP_COORDINATES[model]
    given = str(geometries(theirs)[-1].get(key, default))
    synonyms = {"scaleheight": "logp", "avgheight": "height"}
    return synonyms.get(given, given) == by_kind.get(coordinate.kind)


def _measure_in(theirs: YamlFile, coordinate: VerticalCoordinate) -> list[str]:
    """Make the geometry give BUMP the coordinate that our supports are in."""
    model = model_of(theirs)
    counts_levels = coordinate.kind in ("depth", "level")
    if model == SOCA and not counts_levels:
        raise wrong_coordinate(theirs, coordinate, "depths")
    if model not in _BUMP_COORDINATES:
        if counts_levels:
            return []
        return [f"Check that this model gives BUMP {coordinate.distance_name} as its vert_coord."]

    key, default, by_kind = _BUMP_COORDINATES[model]
    if coordinate.kind not in by_kind:
        raise wrong_coordinate(theirs, coordinate, "pressure levels")
    if not set_in_geometries(theirs, key, by_kind[coordinate.kind], default):
        return []
    ours = _nicas_blocks(theirs)
    for block in theirs.mappings_with(_BLOCK_NAME):
        is_ours = any(block is own for own in ours)
        if not is_ours and theirs.mappings_with(_LENGTH_KEYS[1], block.get("calibration") or {}):
            reason = (
                f"another block's lengths are in the geometry's {key}, which these need to be "
                f"{by_kind[coordinate.kind]}. Change that key and those lengths first."
            )
            raise theirs.refusal(_LENGTH_KEYS[1], reason)
    return [f"The geometry's {key} is now {by_kind[coordinate.kind]}, which the supports are in."]


def _set_weights(theirs: YamlFile, ours: YamlFile) -> None:
    if "components" not in ours.data:
        return
    static_weight, ensemble_weight = (part["weight"] for part in ours.data["components"])
    parts = [part for part in theirs.mappings_with("weight") if "covariance" in part]
    is_ensemble = [bool(theirs.mappings_with("localization", part)) for part in parts]
    if sorted(is_ensemble) != [False, True]:
        reason = (
            "this setting weights one static and one ensemble covariance, and the file has no such "
            "pair of components. Add them, or export --method GC."
        )
        raise theirs.refusal("covariance model", reason)
    for part, of_ensemble in zip(parts, is_ensemble, strict=True):
        part["weight"] = ensemble_weight if of_ensemble else static_weight
