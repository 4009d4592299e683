"""Merge into a JEDI YAML that has SABER's block ``mo_vertical_localization``."""

from typing import Any

from ensloc.core.errors import InputError
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules.base import Exported, MergeRules
from ensloc.export.merge.source import SourceText
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.verification.trials.localization import Setting

_BLOCK = "mo_vertical_localization"
_DATA = "localization data"
_MODES = "number of vertical modes"


class VerticalMatrixRules(MergeRules[YamlFile]):
    def read(self, source: SourceText) -> YamlFile:
        theirs = YamlFile(source)
        if not _blocks(theirs):
            reason = (
                f"there is no block {_BLOCK}. Its place among your blocks is yours to choose: "
                "export without --merge, and copy it in."
            )
            raise theirs.refusal("saber outer blocks", reason)
        return theirs

    def merge(self, theirs: YamlFile, ours: Exported) -> list[str]:
        """Their active variables stay, since they have the model's names."""
        (our_block,) = _blocks(YamlFile.of_lines(ours.lines))
        for block in _blocks(theirs):
            their_data = block.get(_DATA)
            block[_DATA] = (their_data if isinstance(their_data, dict) else {}) | our_block[_DATA]
            block[_MODES] = our_block[_MODES]
        return []

    def current(
        self, theirs: YamlFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        raise InputError(f"{_BLOCK} has a matrix, and no half-widths. Leave out --merge.")


def _blocks(file: YamlFile) -> list[dict[str, Any]]:
    blocks = file.mappings_with("saber block name")
    return [block for block in blocks if block["saber block name"] == _BLOCK]
