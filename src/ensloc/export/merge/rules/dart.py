"""Merge into DART's ``input.nml``. Follows DART 11.21.1."""

from dataclasses import replace

import numpy as np

from ensloc.core.errors import listed
from ensloc.core.vertical import HEIGHT, LEVELS_UPWARDS, VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import Exported, NamelistRules
from ensloc.export.merge.rules.dart_impacts import merged_impacts
from ensloc.export.merge.source import SourceText
from ensloc.export.systems.dart import keys
from ensloc.export.systems.dart.impacts import IMPACT_TABLE, table_text
from ensloc.export.systems.dart.input_file import (
    ASSIM_TOOLS,
    COV_CUTOFF,
    FILTER,
    LOCATION,
    MODEL,
    DartInput,
)
from ensloc.export.systems.dart.models import (
    BGRID,
    OCEAN,
    DartModel,
    model_in,
    model_of,
    model_of_layout,
)
from ensloc.export.systems.dart.names import is_covered
from ensloc.export.systems.dart.sec_file import USUAL_SIZES
from ensloc.verification.trials.localization import Setting

_WORD_OF_NUMBER = {1: "level", 2: "pressure", 3: "height", 4: "scale_height"}
# A scale height in each of DART's coordinates. In pascals, it is that at 500 hPa.
_SCALE_HEIGHTS = {
    "scale_height": 1,
    "height": HEIGHT.scale_height,
    "pressure": 50_000,
    "level": LEVELS_UPWARDS.scale_height,
}
_ADAPTIVE = "adaptive_localization_threshold"
_IMPACTS_ON = "adjust_obs_impact"


class DartRules(NamelistRules):
    title = "DART"
    usual_file = "input.nml"
    groups = (ASSIM_TOOLS,)
    file_class = DartInput

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        assert isinstance(theirs, DartInput), "it comes from `read`"
        facts = replace(ours.facts, source=theirs.source)
        model = model_of(facts)
        remarks = _check_model(theirs, model, ours)
        lines = NamelistFile.of_lines(ours.lines)
        setting = keys.setting_of(lines, model, keys.WORD_OF_KIND[facts.coordinate.kind])
        setting, on_types = _with_their_types(setting, theirs, model, ours)
        impacts = merged_impacts(theirs, ours)

        has_impacts = bool(impacts.table)
        lines = NamelistFile.of_lines(
            keys.lines_of(setting, facts.coordinate, model, has_impacts=has_impacts)
        )
        for group in lines.groups:
            remarks += _make_findable(theirs, group.name)
        remarks += _mend_taper(theirs, lines, model)
        _remove_lists_by_type(theirs, lines)
        if impacts.stays_as_it_is or not (has_impacts or theirs.has(ASSIM_TOOLS, _IMPACTS_ON)):
            lines.remove(ASSIM_TOOLS, _IMPACTS_ON)
            lines.remove(ASSIM_TOOLS, "obs_impact_filename")
        theirs.take(lines)
        return [*remarks, *on_types, *impacts.remarks, *_on_ensemble(theirs, setting, ours)]

    def further_files(self, source: SourceText, ours: Exported) -> dict[str, str]:
        table = merged_impacts(DartInput(source), ours).table
        return {IMPACT_TABLE: table_text(table)} if table else {}

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        assert isinstance(theirs, DartInput), "it comes from `read`"
        theirs.group(ASSIM_TOOLS)
        model = model_in(theirs)
        if model.geometry != "ring":
            theirs.group(LOCATION)
        setting, remarks = _their_setting(theirs, model, coordinate)
        unlike = {
            "half-widths by type": setting.by_type,
            "sampling error correction": setting.with_sec,
            "impact table": theirs.flag(ASSIM_TOOLS, _IMPACTS_ON, default=False),
            "adaptive localization": theirs.number(ASSIM_TOOLS, _ADAPTIVE, -1) > 0,
            "taper, which is not Gaspari-Cohn": _their_taper(theirs) != 1,
        }
        if left_out := [words for words, is_there in unlike.items() if is_there]:
            remarks.append(f"It leaves out the file's {listed(left_out)}.")
        return setting, remarks


def _check_model(theirs: DartInput, model: DartModel, ours: Exported) -> list[str]:
    if ours.facts.is_ring != (model.geometry == "ring"):
        is_for = "is not" if ours.facts.is_ring else "is"
        raise theirs.refusal(
            ASSIM_TOOLS,
            "cutoff",
            f"this file {is_for} for a one-dimensional model, unlike the study. Give --merge the "
            "input.nml of the model that the study's data come from.",
        )
    studied = model_of_layout(ours.facts).title
    if studied and model.title and studied != model.title:
        return [f"{theirs.path} is for {model.title}, but the study's ensemble is {studied}'s."]
    return []


def _their_taper(theirs: DartInput) -> float:
    return theirs.number(COV_CUTOFF, "select_localization", 1)


def _their_word(theirs: DartInput, model: DartModel) -> str | None:
    """DART's word for the coordinate in which their model localizes, if that is known."""
    if len(model.verticals) == 1 or model.title == OCEAN.title:
        return keys.WORD_OF_KIND[next(iter(model.verticals))]
    choosing = model.verticals.get("level", {})
    if "vert_localization_coord" in choosing:
        word = _WORD_OF_NUMBER.get(int(theirs.number(MODEL, "vert_localization_coord", 3)))
    elif choosing:
        name = theirs.string(MODEL, "vertical_localization_coord", "pressure").lower()
        word = next((word for word in _SCALE_HEIGHTS if word[:5] in name), None)
    else:
        return None
    if word is None:
        key = next(iter(choosing))
        raise theirs.refusal(MODEL, key, f"{key} names none of DART's coordinates. Mend it.")
    return word


def _their_setting(
    theirs: DartInput, model: DartModel, coordinate: VerticalCoordinate
) -> tuple[Setting, list[str]]:
    """In the study's coordinate, with a remark if that is only approximate."""
    our_word = keys.WORD_OF_KIND[coordinate.kind]
    known_word = _their_word(theirs, model)
    word = known_word or our_word
    per_unit = _SCALE_HEIGHTS[our_word] / _SCALE_HEIGHTS[word]
    setting = keys.setting_of(theirs, model, word, per_unit)
    if all(np.isinf(one.vertical_half_width) for one in (setting, *setting.by_type)):
        return setting, []
    if known_word is None:
        return setting, [f"The model is taken to localize in {_in_words(word)}."]
    if word == our_word:
        return setting, []
    return setting, [
        f"The file localizes in {_in_words(word)}, of which {1 / per_unit:g} are taken for 1 in "
        f"{coordinate.distance_name}."
    ]


def _in_words(word: str) -> str:
    return {"pressure": "pascals", "height": "metres", "level": "levels"}.get(word, "scale heights")


def _with_their_types(
    setting: Setting, theirs: DartInput, model: DartModel, ours: Exported
) -> tuple[Setting, list[str]]:
    """Types that the study does not speak for keep their own half-widths, the vertical one too."""
    lists = {ASSIM_TOOLS: keys.SPECIAL_TYPES, LOCATION: keys.SPECIAL_VERTICAL_TYPES}
    their_setting = Setting()
    approximations: list[str] = []
    if any(theirs.has(group, key) for group, key in lists.items()):
        their_setting, approximations = _their_setting(theirs, model, ours.facts.coordinate)
    named = [one.name.upper() for one in setting.by_type]
    kept = []
    dropped = []
    for one in their_setting.by_type:
        if one.name.upper() in named or is_covered(one.name.upper(), ours.facts):
            dropped.append(one.name)
        else:
            kept.append(one)

    remarks = []
    if dropped:
        remarks.append(f"The study's half-widths replace those that {listed(dropped)} had.")
    if kept:
        kept_names = listed(one.name for one in kept)
        remark = f"These keep their own half-widths, as the study is not about them: {kept_names}."
        remarks.append(" ".join([remark, *approximations]))
    own = {*named, *(one.name.upper() for one in kept)}
    types = theirs.quoted_in("obs_kind_nml", "assimilate_these_obs_types")
    others = [name for name in types if name and name.upper() not in own]
    others = [name for name in others if not is_covered(name.upper(), ours.facts)]
    if others and model.geometry != "ring":
        remarks.append(f"The new setting also holds for {listed(others)}, which the study lacks.")
    return replace(setting, by_type=(*setting.by_type, *kept)), remarks


def _make_findable(theirs: DartInput, name: str) -> list[str]:
    remarks = []
    if theirs.make_findable(name):
        remarks.append(f"&{name} now has a line of its own, without which DART does not find it.")
    if sum(group.name == name for group in theirs.groups) > 1:
        remarks.append(f"&{name} is there more than once. Only the one that DART reads is changed.")
    return remarks


def _mend_taper(theirs: DartInput, lines: NamelistFile, model: DartModel) -> list[str]:
    remarks = []
    if theirs.number(ASSIM_TOOLS, _ADAPTIVE, -1) > 0:
        theirs.set(ASSIM_TOOLS, _ADAPTIVE, "-1")
        remarks.append(f"{_ADAPTIVE} is now off. It would shrink the cutoff among dense data.")
    if theirs.flag(LOCATION, "approximate_distance", default=False):
        remarks.append("approximate_distance is now off. It turns a short taper into steps.")
    if theirs.number(MODEL, "model_damping_ends_at_level", -1) > 0:
        remarks.append("model_damping_ends_at_level still damps the increments near the top.")
    if not lines.flag(LOCATION, "horiz_dist_only", default=True) and not lines.has(MODEL):
        if model.title == BGRID.title:
            remarks.append("bgrid now stops at an observation that is not given on a level.")
        elif not model.title:
            word = next(key for key in lines.keys(LOCATION) if key.startswith("vert_"))
            remarks.append(
                f"ensloc does not know this model. Check that it localizes in the coordinate of "
                f"{word}, since DART would take another normalization without a word."
            )
    return remarks


def _remove_lists_by_type(theirs: DartInput, lines: NamelistFile) -> None:
    for group in (ASSIM_TOOLS, LOCATION):
        for key in theirs.keys(group):
            if key.startswith("special_") and not lines.has(group, key):
                theirs.remove(group, key)


def _on_ensemble(theirs: DartInput, setting: Setting, ours: Exported) -> list[str]:
    members = theirs.number_if_plain(FILTER, "ens_size")
    groups = theirs.number_if_plain(FILTER, "num_groups") or 1
    remarks = []
    if members and not 0.8 <= members / ours.members <= 1.25:
        remarks.append(f"ens_size is {members:g}, but this setting is for {ours.members} members.")
    if groups > 1:
        remarks.append(f"num_groups is {groups:g}, so the group filter localizes further.")
    if members and setting.with_sec:
        size = int(members // groups)
        if size not in (*USUAL_SIZES, ours.members, *ours.sec_sizes):
            remedy = "Raise ens_size" if size < USUAL_SIZES[0] else f"Add --sec-size {size}"
            reason = f"the table of SEC has no row for {size} members, so DART would stop."
            raise theirs.refusal(FILTER, "ens_size", f"{reason} {remedy}.")
    return remarks
