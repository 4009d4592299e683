"""The checks that are cheap enough to come before any server or worker starts."""

from ensloc.core.errors import InputError, suggestion
from ensloc.readers.files import PassingReadError
from ensloc.readers.member_files import describe_member_files, split_between_members
from ensloc.readers.patterns import Pattern
from ensloc.readers.truth import NoTruthError, Truth, TruthError
from ensloc.runtime.cluster.checks import check_cluster
from ensloc.study.planning.study import Plan
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.stages.ingest import checked_inventory
from ensloc.study.store.output import output_of

_MOST_FILES = 500  # a few seconds' worth; beyond them, one member a cycle, and ingest does the rest


def check_headers(plan: Plan) -> None:
    """Take the cycles whose headers are wrong out of the work."""
    files_left = _MOST_FILES
    for cycle in plan.work:
        if cycle.start is Stage.INGEST and plan.state:
            matches = split_between_members(cycle.arrival.matches, max(files_left, 1))[0]
            files_left -= len(matches)
            try:
                found = describe_member_files(matches, cycle.cycle, plan.study.reading)
                checked_inventory(cycle.cycle, found, plan.state)
            except PassingReadError:
                continue
            except InputError as error:
                cycle.arrival.error, cycle.start = error, None


def check_truth(plan: Plan, *, patient: bool) -> None:
    """Take the cycles without a fitting truth out of the work. A ``patient`` plan waits for one."""
    study, state = plan.study, plan.state
    if not (study.input.truth and state):
        return
    for label in study.elf.errors:
        if label not in state.correlated:
            advice = suggestion(label, state.correlated)
            raise InputError(f"{study.file}: elf.errors has {label!r}, which is not read. {advice}")
    for cycle in plan.work:
        try:
            if cycle.start is Stage.INGEST:
                found = describe_member_files(
                    split_between_members(cycle.arrival.matches, 1)[0], cycle.cycle, study.reading
                )
                inventory = checked_inventory(cycle.cycle, found, state)
            else:
                inventory = cycle.arrival.store.inventory()
            Truth(inventory, study.reading, study.file.parent, native=state.levels.native)
        except TruthError as error:
            cycle.start = None
            if patient and isinstance(error, NoTruthError):
                cycle.arrival.waiting = "its truth is not there yet"
            else:
                cycle.arrival.error = error
        except (InputError, FileNotFoundError):
            continue  # about the ensemble, which its own stages report


def check_before_serving(study: Study) -> None:
    """Refuse what no later input could mend."""
    output_of(study).is_claimed()
    Pattern(study.input.path, study.file.parent)
    check_cluster(study)
