"""The flow of a twin experiment."""

from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from ensloc.core.errors import InputError
from ensloc.flows import artifacts
from ensloc.runtime.progress import listening
from ensloc.tasks.experiment import TASKS
from ensloc.twin.settings.design import Design, OwnParts
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.stages.run import ExperimentRun, open_experiment
from ensloc.twin.store.output import ExperimentOutput


def _run_name() -> str:
    try:
        return artifacts.run_name(load_experiment(flow_run.parameters["experiment"]), "experiment")
    except InputError:  # the flow itself says what is wrong
        return "experiment"


@flow(name="ensloc-experiment", flow_run_name=_run_name, persist_result=False)
def experiment_flow(experiment: str, output: str, full: bool = False) -> None:
    """Compare localizations in a cycling filter. Runs that are finished are not repeated.

    Args:
        experiment: A preset's name, or the path of an experiment file.
        output: The folder for the results.
        full: Run the full length of the source.
    """
    design = Design(
        load_experiment(experiment, full=full), ExperimentRun.own_parts.get() or OwnParts()
    )
    folder = ExperimentOutput(Path(output).expanduser().resolve())
    with listening(artifacts.log_note), open_experiment(design, folder, flow_run.id) as run:
        show_progress = artifacts.progress_bar("Stages")
        for done, task in enumerate(TASKS, 1):
            task(run)
            show_progress(done, len(TASKS))
        artifacts.publish_experiment(folder, run.record)
