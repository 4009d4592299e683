"""Merge into the YAML of JEDI's variational analysis, LETKF or GETKF."""

from typing import Any

import numpy as np

from ensloc.core.errors import counted
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules.base import Exported, MergeRules, require_pressure
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.systems.system import METRES_PER_KM, SUPPORT_PER_HALF_WIDTH
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_Keys = dict[str, Any]

_BLOCK_NAME = "saber block name"
_LOCALIZATIONS = "obs localizations"
_METHOD = "localization method"
_VERTICAL = "Vertical localization"
_FILTER = "local ensemble DA"
_BUMP_SUPPORT_PER_HALF_WIDTH = np.sqrt(12) / HALF_WIDTH_PER_DALEY_LENGTH


class BumpRules(MergeRules[YamlFile]):
    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        if not _nicas_blocks(theirs):
            reason = (
                "there is no localization with a saber central block BUMP_NICAS. Give --merge "
                "the YAML of your EnVar, or of the program that makes its localization."
            )
            raise theirs.refusal("localization", reason)
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_calibration = YamlFile.of_lines(ours.lines).mappings_with("nicas")[0]
        remarks = []
        for block in _nicas_blocks(theirs):
            if "read" in block:
                reading = block.pop("read")
                reading.pop("drivers", None)
                block.setdefault("calibration", reading)
                remarks.append("NICAS is now computed from these lengths, and no longer read.")
            calibration = block.setdefault("calibration", {})
            for section, our_keys in our_calibration.items():
                their_keys = calibration.setdefault(section, {})
                for key, value in our_keys.items():
                    if key != "resolution" or key not in their_keys:
                        their_keys[key] = value
        return remarks

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        nicas = _nicas_blocks(theirs)[0].get("calibration", {}).get("nicas", {})
        supports = []
        for key in ("horizontal length-scale", "vertical length-scale"):
            entries = nicas.get(key)
            if not (isinstance(entries, list) and entries and isinstance(entries[0], dict)):
                reason = f"BUMP_NICAS has no {key}. Give --merge the YAML that calibrates it."
                raise theirs.refusal(_BLOCK_NAME, reason, "BUMP_NICAS")
            supports.append(theirs.number(entries[0], "value"))
        metres, vertical = np.divide(supports, _BUMP_SUPPORT_PER_HALF_WIDTH).tolist()
        remark = f"The model's vert_coord is taken to be {coordinate.distance_name}."
        return Setting(metres / METRES_PER_KM, vertical), [remark]


class LetkfRules(MergeRules[YamlFile]):
    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        for key in (_FILTER, "obs space"):
            if not theirs.mappings_with(key):
                reason = f"the file ends without {key}. Give --merge the YAML of your filter."
                raise theirs.refusal(key, reason)
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_entries = YamlFile.of_lines(ours.lines).mappings_with(_LOCALIZATIONS)[0][_LOCALIZATIONS]
        metres = our_entries[0]["lengthscale"]
        widened = 0
        for observer in theirs.mappings_with("obs space"):
            entries = _entries(theirs, observer)
            observer[_LOCALIZATIONS] = [_joined(entry, entries) for entry in our_entries]
            for distribution in theirs.mappings_with("halo size", observer):
                if theirs.number(distribution, "halo size") < metres:
                    distribution["halo size"] = metres
                    widened += 1
        if widened:
            return [f"The halo of {counted(widened, 'obs space')} is now as wide as the taper."]
        return []

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, "JEDI")
        entries = _entries(theirs, theirs.mappings_with("obs space")[0])
        horizontal = next((entry for entry in entries if not _is_vertical(entry)), {})
        km = theirs.number(horizontal, "lengthscale") / METRES_PER_KM
        vertical = self._vertical_support(theirs, entries)
        remarks = ["It is that of the first observer."]
        if horizontal.get(_METHOD) != "Horizontal Gaspari-Cohn":
            remarks.append("Its lengthscale is taken for the support of Gaspari-Cohn.")
        if np.isinf(vertical):
            remarks.append("The file has no vertical taper in ln p.")
        return Setting(km / SUPPORT_PER_HALF_WIDTH, vertical / SUPPORT_PER_HALF_WIDTH), remarks

    def _vertical_support(self, theirs: YamlFile, entries: list[_Keys]) -> float:
        for entry in entries:
            if _is_vertical(entry) and entry.get("apply log transformation"):
                return theirs.number(entry, "vertical lengthscale")
        return np.inf


class GetkfRules(LetkfRules):
    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        our_keys = YamlFile.of_lines(ours.lines).data[_FILTER]["vertical localization"]
        their_keys = self._vertical_keys(theirs)
        kept = their_keys.keys() & {"fraction of retained variance"}
        their_keys.update({key: value for key, value in our_keys.items() if key not in kept})
        return super().merge(theirs, ours)

    def _vertical_support(self, theirs: YamlFile, entries: list[_Keys]) -> float:
        keys = self._vertical_keys(theirs)
        if keys.get("lengthscale units") != "logp":
            return np.inf
        return theirs.number(keys, "lengthscale")

    def _vertical_keys(self, theirs: YamlFile) -> _Keys:
        keys = theirs.mappings_with(_FILTER)[0][_FILTER]
        if not (isinstance(keys, dict) and isinstance(keys.get("vertical localization"), dict)):
            reason = "this filter has no vertical localization. For an LETKF, use jedi-letkf."
            raise theirs.refusal(_FILTER, reason)
        return keys["vertical localization"]  # type: ignore[no-any-return]


def _nicas_blocks(theirs: YamlFile) -> list[_Keys]:
    """Those of a localization. A static covariance has such blocks too, which must stay."""
    within = [found["localization"] for found in theirs.mappings_with("localization")]
    blocks = theirs.mappings_with(_BLOCK_NAME, within)
    if not within:
        blocks = [
            block
            for block in theirs.mappings_with(_BLOCK_NAME)
            for drivers in theirs.mappings_with(
                "multivariate strategy", block.get("calibration", {})
            )
            if str(drivers["multivariate strategy"]).startswith("duplicated")
        ]
    return [block for block in blocks if block[_BLOCK_NAME] == "BUMP_NICAS" and "bump" not in block]


def _entries(theirs: YamlFile, observer: _Keys) -> list[_Keys]:
    entries = observer.get(_LOCALIZATIONS) or []
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise theirs.refusal(_LOCALIZATIONS, f"{_LOCALIZATIONS} is no list. Start each with a -.")
    return entries


def _is_vertical(entry: _Keys) -> bool:
    return entry.get(_METHOD) == _VERTICAL


def _joined(our_entry: _Keys, their_entries: list[_Keys]) -> _Keys:
    """Their other keys of the same direction stay, such as ``max nobs``."""
    for entry in their_entries:
        if _is_vertical(entry) == _is_vertical(our_entry):
            return entry | our_entry
    return dict(our_entry)
