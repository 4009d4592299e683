"""The checks of a plan that open files, yet are cheap enough to come before any worker starts."""

from collections.abc import Sequence

from ensloc.core.errors import InputError, suggestion
from ensloc.readers.files import PassingReadError
from ensloc.readers.inventory import Inventory
from ensloc.readers.member_files import describe_member_files, split_between_members
from ensloc.readers.patterns import MatchedFile
from ensloc.readers.truth import NoTruthError, Truth, TruthError
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.state import checked_inventory
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import StateDefinition

_MOST_FILES = 500  # a few seconds' worth; beyond them, one member a cycle, and ingest does the rest


def with_headers_checked(
    cycles: Sequence[CyclePlan], study: Study, state: StateDefinition
) -> list[CyclePlan]:
    """The plans, with no work for the cycles whose headers are wrong."""
    checked = list(cycles)
    files_left = _MOST_FILES
    for index, cycle in enumerate(cycles):
        if cycle.start is not Stage.INGEST:
            continue
        matches = split_between_members(cycle.arrival.matches, max(files_left, 1))[0]
        files_left -= len(matches)
        try:
            _inventory_of(matches, cycle, study, state)
        except PassingReadError:
            continue  # ingest tries again
        except InputError as error:
            checked[index] = cycle.refused(error)
    return checked


def with_truth_checked(
    cycles: Sequence[CyclePlan], study: Study, state: StateDefinition, *, patient: bool
) -> list[CyclePlan]:
    """Take the cycles without a fitting truth out of the work. A ``patient`` plan waits for one."""
    checked = list(cycles)
    if not study.input.truth:
        return checked
    for label in study.elf.errors:
        if label not in state.correlated:
            advice = suggestion(label, state.correlated)
            raise InputError(f"{study.file}: elf.errors has {label!r}, which is not read. {advice}")
    for index, cycle in enumerate(cycles):
        if not cycle.start:
            continue
        try:
            if cycle.start is Stage.INGEST:
                first_member = split_between_members(cycle.arrival.matches, 1)[0]
                inventory = _inventory_of(first_member, cycle, study, state)
            else:
                inventory = cycle.arrival.store.inventory()
            Truth(inventory, study.reading, study.file.parent, native=state.levels.native)
        except TruthError as error:
            if patient and isinstance(error, NoTruthError):
                checked[index] = cycle.postponed("its truth is not there yet")
            else:
                checked[index] = cycle.refused(error)
        except (InputError, FileNotFoundError):
            continue  # about the ensemble, which its own stages report
    return checked


def _inventory_of(
    matches: Sequence[MatchedFile], cycle: CyclePlan, study: Study, state: StateDefinition
) -> Inventory:
    files = describe_member_files(matches, cycle.cycle, study.reading)
    return checked_inventory(cycle.cycle, files, state)
