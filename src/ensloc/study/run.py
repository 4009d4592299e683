"""What one run holds from its start to its end: the lock, the plan and the workers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import ClassVar

from ensloc.core.errors import InputError, RunError, counted
from ensloc.runtime.cluster.checks import check_cluster
from ensloc.runtime.cluster.slurm_ownership import cancel_jobs
from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.progress import Note, ProgressUpdate, announce
from ensloc.runtime.zarr_io import DamagedStoreError
from ensloc.study.head_start import workers_for
from ensloc.study.planning.checks import check_headers, check_truth
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.disk import check_space, release_ensemble
from ensloc.study.planning.study import Plan, Rerun, plan_study
from ensloc.study.settings import Study
from ensloc.study.stages.work import CycleWork, StageError, StillWrittenError
from ensloc.study.store.output import output_of
from ensloc.study.store.provenance import write_provenance


class Run:
    # Not passed to the cycle flow, because Prefect copies and stores a flow's parameters.
    current: ClassVar[ContextVar["Run"]] = ContextVar("run")

    def __init__(self, plan: Plan, workers: WorkerPool) -> None:
        self.plan, self.workers = plan, workers
        self._failures: list[Exception] = []

    def work(self, cycle: str, flow_run_id: str | None) -> CycleWork:
        assert self.plan.state, "a cycle has work to do only once the state is settled"
        plan = next(each for each in self.plan.cycles if each.cycle == cycle)
        return CycleWork(self.plan.study, self.plan.state, plan, self.workers, flow_run_id)

    @contextmanager
    def working_on(self, cycle: CyclePlan, number: int, total: int) -> Iterator[None]:
        """Show the progress, and keep this cycle's failure for the end of the run."""
        announce(ProgressUpdate("run", "Cycles", number - 1, total))
        try:
            yield
        except StillWrittenError as error:
            cycle.arrival.waiting = str(error)
        except InputError as error:
            cycle.arrival.error = error
        except (StageError, DamagedStoreError) as error:
            self._failures.append(error)
        announce(ProgressUpdate("run", "Cycles", number, total))

    def conclude(self) -> None:
        """Say what is waiting, and fail if anything did: in one message, which names the first."""
        for note in self.plan.notes:
            announce(Note(note))
        if failures := [*self._failures, *self.plan.errors]:
            others = len({str(failure) for failure in failures}) - 1
            more = f" `ensloc status` lists {counted(others, 'more failure')}." if others else ""
            raise (RunError if self._failures else InputError)(f"{failures[0]}{more}")


@contextmanager
def open_run(study: Study, *, scheduled: bool = False, rerun: Rerun | None = None) -> Iterator[Run]:
    """Lock the output, clear up after a killed run, and plan. The workers start on demand.

    A scheduled run does not wait for the lock: the next tick will do.
    """

    def checked_plan() -> Plan:
        announce(ProgressUpdate("step", "Checking the input"))
        quiet = study.schedule.quiet if scheduled else timedelta()
        plan = plan_study(study, patient=scheduled, quiet=quiet, rerun=rerun)
        check_headers(plan)
        check_truth(plan, patient=scheduled)
        if plan.work:
            check_cluster(study)
        return plan

    output = output_of(study)
    workers = workers_for(study)
    with ExitStack() as stack:
        # Input that is no use at all should not leave an output folder behind.
        if output.is_claimed() or (plan := checked_plan()).work:
            stack.enter_context(output.locked(wait=not scheduled))
            cancel_jobs(output)
            stack.callback(workers.stop)
            plan = checked_plan()
        for cycle in plan.cycles:
            if cycle.result:
                write_provenance(cycle.arrival.store)  # in case a run was killed just before
                if not cycle.start:
                    release_ensemble(study, cycle)
        check_space(plan)
        run = Run(plan, workers)
        stack.callback(Run.current.reset, Run.current.set(run))
        yield run
