"""Join our impact factors and those of a table that the user's ``input.nml`` has on."""

from typing import NamedTuple

from ensloc.core.errors import InputError, counted
from ensloc.export.merge.rules.base import Exported
from ensloc.export.merge.source import read_source
from ensloc.export.systems.dart.impacts import IMPACT_TABLE, Impacts, impacts_in
from ensloc.export.systems.dart.input_file import ASSIM_TOOLS, DartInput
from ensloc.export.systems.dart.models import model_in
from ensloc.export.systems.dart.names import is_covered, names_by_label

_FILE_KEY = "obs_impact_filename"


class MergedImpacts(NamedTuple):
    table: Impacts  # to write; empty if none is needed
    remarks: list[str]
    stays_as_it_is: bool = False  # whether their keys go on naming their table


def merged_impacts(theirs: DartInput, ours: Exported) -> MergedImpacts:
    """Their factors between the study's variables would undo ours. The others were meant."""
    our_table = impacts_in(ours.texts.get(IMPACT_TABLE, ""))
    if not theirs.flag(ASSIM_TOOLS, "adjust_obs_impact", default=False):
        return MergedImpacts(our_table, [])
    file = theirs.path.parent / theirs.string(ASSIM_TOOLS, _FILE_KEY, "")
    if not file.is_file():
        if our_table:
            reason = (
                f"the impact table is on, but {file} is no file, so its factors cannot join "
                "ours. Put it there, or turn adjust_obs_impact off."
            )
            raise theirs.refusal(ASSIM_TOOLS, _FILE_KEY, reason)
        remark = f"The impact table stays on, but {file} is not there. The score leaves it out."
        return MergedImpacts({}, [remark], stays_as_it_is=True)

    try:
        their_table = impacts_in(read_source(file).text)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{file}, line {error}: this is not a type, a quantity and a factor. Mend the line."
        ) from None
    names = names_by_label(ours.facts.variables, ours.facts, model_in(theirs), ours.names)
    studied = {quantity for one in names.values() for quantity in one.quantities}
    kept = {
        (observation_type, quantity): factor
        for (observation_type, quantity), factor in their_table.items()
        if not (quantity in studied and is_covered(observation_type, ours.facts, ours.names))
    }
    if kept == their_table and not our_table:
        # An empty table of ours might be copied over it.
        table = kept if IMPACT_TABLE in ours.texts else {}
        return MergedImpacts(table, [f"The impact table {file} stays on."], stays_as_it_is=True)
    remark = (
        f"Of {file}, {counted(len(their_table) - len(kept), 'factor')} between the study's "
        f"variables gave way to this setting, and {len(kept):,} are kept."
    )
    return MergedImpacts(our_table | kept, [remark])
