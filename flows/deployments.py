"""The two deployments of a served study: its schedule, and the form that reruns a cycle."""

import os
import signal
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from prefect import serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType

from ensloc.errors import InputError, RunError
from ensloc.flows.artifacts import prefect_name
from ensloc.flows.server import Api
from ensloc.flows.study import rerun_flow, study_flow
from ensloc.study.settings import Study

# Only one run works at a time; the others are ticks that give way, or reruns that wait.
_MOST_RUNS_AT_ONCE = 4


class Deployments(NamedTuple):
    scheduled: RunnerDeployment
    rerun: RunnerDeployment


def deployments_of(study: Study) -> Deployments:
    shared: dict[str, Any] = {
        "name": prefect_name(study),
        "tags": ["ensloc"],
        "entrypoint_type": EntrypointType.MODULE_PATH,
        "enforce_parameter_schema": False,  # or the server refuses a cycle that looks like a number
    }
    schedule = study.schedule
    rhythm: dict[str, Any] = (
        {"cron": schedule.cron} if schedule.cron else {"interval": schedule.every}
    )
    try:
        scheduled = RunnerDeployment.from_flow(
            study_flow, parameters={"study": str(study.file), "scheduled": True}, **rhythm, **shared
        )
    except ValueError:
        raise InputError(
            f"{study.file}: schedule.cron is {schedule.cron!r}, which is no cron expression. "
            "Write five fields, such as '20 */3 * * *'."
        ) from None
    rerun = RunnerDeployment.from_flow(rerun_flow, parameters={"study": str(study.file)}, **shared)
    return Deployments(scheduled, rerun)


def serve_deployments(deployments: Deployments, api: Api, when_ready: Callable[[], None]) -> None:
    """Register them, catch up at once, and run what comes until a signal ends it."""
    scheduled, _ = (deployment.apply() for deployment in deployments)
    run_deployment(scheduled, timeout=0)  # type: ignore[arg-type]
    when_ready()
    is_over = threading.Event()
    threading.Thread(target=_end_with_server, args=(api, is_over), daemon=True).start()
    try:
        serve(
            *deployments,
            limit=_MOST_RUNS_AT_ONCE,
            print_starting_message=False,
            query_seconds=2,
            prefetch_seconds=0,
        )
    finally:
        is_over.set()
    if api.process and api.process.poll() is not None:
        raise RunError("The Prefect server has stopped. Start `ensloc serve` again.")


def _end_with_server(api: Api, is_over: threading.Event) -> None:
    """Without its server the schedule would stand still, unnoticed by any service manager."""
    while api.process and not is_over.wait(1):
        if api.process.poll() is not None:
            os.kill(os.getpid(), signal.SIGTERM)
            return
