"""Put our keys into ``input.nml``, and mend what would undo them."""

from dataclasses import replace

from ensloc.core.errors import listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import Exported, NamelistRules
from ensloc.export.merge.rules.dart.half_widths import half_widths_of, with_their_types
from ensloc.export.merge.rules.dart.impacts import merged_impacts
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
    DartModel,
    model_in,
    model_of,
    model_of_layout,
)
from ensloc.export.systems.dart.sec_file import USUAL_SIZES
from ensloc.verification.trials.localization import Setting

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
        setting, on_types = with_their_types(setting, theirs, model, ours)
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
        setting, remarks = half_widths_of(theirs, model, coordinate)
        unlike = {
            "half-widths by type": setting.by_type,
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
            remedy = f"Add --sec-size {size}"
            if size < USUAL_SIZES[0]:
                remedy = (
                    f"Set ens_size to your number of members, at least {USUAL_SIZES[0] * groups:g} "
                    f"(this setting is for {ours.members}), and merge again"
                )
            reason = f"the table of SEC has no row for {size} members, so DART would stop."
            raise theirs.refusal(FILTER, "ens_size", f"{reason} {remedy}.")
    return remarks
