"""The checks that are cheap enough to come before any server or worker starts."""

from ensloc.errors import InputError
from ensloc.planning.study import Plan
from ensloc.readers.files import PassingReadError
from ensloc.readers.patterns import Pattern
from ensloc.readers.sources import describe_sources, whole_members
from ensloc.stage_names import Stage
from ensloc.stages.ingest import checked_inventory
from ensloc.store.output import output_of
from ensloc.study.clusters import Slurm
from ensloc.study.settings import Study

_MOST_FILES = 500  # a few seconds' worth; beyond them, one member a cycle, and ingest does the rest


def check_headers(plan: Plan) -> None:
    """Take the cycles whose headers are wrong out of the work."""
    files_left = _MOST_FILES
    for cycle in plan.work:
        if cycle.start is Stage.INGEST and plan.basis:
            matches = whole_members(cycle.arrival.matches, max(files_left, 1))[0]
            files_left -= len(matches)
            try:
                found = describe_sources(matches, cycle.cycle, plan.study.reading)
                checked_inventory(cycle.cycle, found, plan.basis)
            except PassingReadError:
                continue
            except InputError as error:
                cycle.arrival.error, cycle.start = error, None


def check_before_serving(study: Study) -> None:
    """Refuse what no later input could mend."""
    output_of(study).is_claimed()
    Pattern(study.input.path, study.file.parent)
    check_cluster(study)


def check_cluster(study: Study) -> None:
    if isinstance(study.cluster, Slurm):
        from ensloc.cluster.slurm import check_slurm  # dask-jobqueue is slow to import

        check_slurm(study.cluster, study)
