"""The stages of a twin experiment."""

from ensloc.tasks.stage_task import stage_task
from ensloc.twin.stages.run import ExperimentRun


@stage_task
def nature(run: ExperimentRun) -> None:
    """Run the model freely, for its climate and for the truth of each period."""
    run.run_nature()


@stage_task
def observations(run: ExperimentRun) -> None:
    """Observe the truth, with errors that all methods share."""
    run.observe()


@stage_task
def training(run: ExperimentRun) -> None:
    """Fit each method and tune its inflation."""
    run.train()


@stage_task
def verification(run: ExperimentRun) -> None:
    """Run each method on the independent periods."""
    run.verify()


@stage_task
def experiment_report(run: ExperimentRun) -> None:
    """Write the scores and the report."""
    run.report()


TASKS = (nature, observations, training, verification, experiment_report)
