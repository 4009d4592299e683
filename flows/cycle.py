"""The flow of one forecast."""

from prefect import flow
from prefect.runtime import flow_run

from ensloc.cycles import readable
from ensloc.flows import artifacts
from ensloc.progress import Note, announce
from ensloc.stage_names import Stage
from ensloc.stages.run import Run
from ensloc.store.zarr_io import DamagedStoreError
from ensloc.tasks.cycle import TASKS


def _run_name() -> str:
    return artifacts.run_name(Run.current.get().plan.study, readable(flow_run.parameters["cycle"]))


@flow(name="ensloc-cycle", flow_run_name=_run_name, persist_result=False)
def cycle_flow(cycle: str) -> None:
    """Reduce one forecast to its statistics, from the first stage that is out of date."""
    job = Run.current.get().job(cycle, flow_run.id)
    show_progress = artifacts.progress_bar("Stages")

    def run_stages() -> None:
        for stage in job.stages:
            TASKS[stage](job)
            show_progress(len(stage.before) + 1, len(Stage))

    try:
        run_stages()
    except DamagedStoreError as damage:
        if not job.plan_to_rebuild():
            raise
        announce(Note(f"{damage}. Rebuilding it from the input."))
        run_stages()
    artifacts.publish_provenance(job.store)
