"""The flow of one forecast."""

from prefect import flow
from prefect.runtime import flow_run

from ensloc.core.cycles import readable
from ensloc.flows import artifacts
from ensloc.study.run import Run
from ensloc.study.stage_names import Stage
from ensloc.tasks.cycle import TASKS


def _run_name() -> str:
    return artifacts.run_name(Run.current.get().plan.study, readable(flow_run.parameters["cycle"]))


@flow(name="ensloc-cycle", flow_run_name=_run_name, persist_result=False)
def cycle_flow(cycle: str) -> None:
    """Reduce one forecast to its statistics, from the first stage that is out of date."""
    work = Run.current.get().work(cycle, flow_run.id)
    show_progress = artifacts.progress_bar("Stages")

    def run_stage(stage: Stage) -> None:
        TASKS[stage](work)
        show_progress(len(stage.before) + 1, len(Stage))

    work.run_stages(run_stage)
    artifacts.publish_provenance(work.store)
