"""The stages of a twin experiment. Each returns what the next one takes.

Prefect searches through arguments that are dataclasses or tuples, and may copy them. So whatever
holds a model, an operator or many results is an instance of a plain class.
"""

from ensloc.tasks.stage_task import stage_task
from ensloc.twin.report.findings import TwinFindings
from ensloc.twin.stages.nature import NatureRuns, run_nature
from ensloc.twin.stages.observations import ObservedNature, observe
from ensloc.twin.stages.reporting import write_results
from ensloc.twin.stages.run import ExperimentRun
from ensloc.twin.stages.training.stage import TrainedMethod, train
from ensloc.twin.stages.verification import verify
from ensloc.twin.store.output import ExperimentRecord


@stage_task
def nature(run: ExperimentRun) -> NatureRuns:
    """Run the model freely, for its climate and for the truth of each period."""
    return run_nature(run)


@stage_task
def observations(run: ExperimentRun, nature_runs: NatureRuns) -> ObservedNature:
    """Observe the truth, with errors that all methods share."""
    return observe(run, nature_runs)


@stage_task
def training(run: ExperimentRun, observed_nature: ObservedNature) -> list[TrainedMethod]:
    """Fit each method and tune its inflation."""
    return train(run, observed_nature)


@stage_task
def verification(run: ExperimentRun, trained: list[TrainedMethod]) -> TwinFindings:
    """Run each method on the independent periods."""
    return verify(run, trained)


@stage_task
def experiment_report(
    run: ExperimentRun, trained: list[TrainedMethod], findings: TwinFindings
) -> ExperimentRecord:
    """Write the scores and the report."""
    return write_results(run, trained, findings)
