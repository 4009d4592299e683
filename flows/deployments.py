"""The two deployments of a served study: its schedule, and the form that reruns a cycle."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from prefect import Flow, get_client, serve
from prefect.deployments import run_deployment
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType
from xxhash import xxh3_64_hexdigest

from ensloc.core.errors import InputError, RunError
from ensloc.flows.artifacts import prefect_name
from ensloc.flows.server import Api
from ensloc.flows.study import rerun_flow, study_flow
from ensloc.study.settings import Study

# Only one run works at a time; the others are ticks that give way, or reruns that wait.
_MOST_RUNS_AT_ONCE = 4


def schedule_of(study: Study) -> Schedule:
    cron = study.schedule.cron
    if not cron:
        return Interval(study.schedule.every)
    try:
        return Cron(cron, timezone="UTC")
    except ValueError:
        raise InputError(
            f"{study.file}: schedule.cron is {cron!r}, which is no cron expression. "
            "Write five fields, such as '20 */3 * * *'."
        ) from None


def serve_deployments(
    study: Study, schedule: Schedule, api: Api, when_ready: Callable[[], None]
) -> None:
    """Register the deployments, catch up at once, and run what comes until a signal ends it."""
    name = _free_name(study)
    parameters: dict[str, Any] = {"study": str(study.file)}
    scheduled = _deployment(study_flow, name, parameters | {"scheduled": True}, schedule)
    rerun = _deployment(rerun_flow, f"{name} rerun", parameters)
    rerun.apply()
    run_deployment(scheduled.apply(), timeout=0)  # type: ignore[arg-type]
    when_ready()
    is_over = threading.Event()
    threading.Thread(target=_end_with_server, args=(api, is_over), daemon=True).start()
    try:
        serve(
            scheduled,
            rerun,
            limit=_MOST_RUNS_AT_ONCE,
            print_starting_message=False,
            query_seconds=2,
            prefetch_seconds=0,
        )
    finally:
        is_over.set()
    if api.process and api.process.poll() is not None:
        raise RunError("The Prefect server has stopped. Start `ensloc serve` again.")


def _deployment(
    flow: Flow[..., bool], name: str, parameters: dict[str, Any], schedule: Schedule | None = None
) -> RunnerDeployment:
    return RunnerDeployment.from_flow(
        flow,
        name,
        parameters=parameters,
        schedule=schedule,
        paused=False,
        tags=["ensloc"],
        entrypoint_type=EntrypointType.MODULE_PATH,
        enforce_parameter_schema=False,  # or the server refuses a cycle that looks like a number
    )


def _free_name(study: Study) -> str:
    """Two studies may have the same name, and must not take over each other's deployments."""
    name = prefect_name(study).replace(".", "_")  # Prefect would take an ending for a file's
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        existing = client.read_deployment_by_name(f"{study_flow.name}/{name}")
        if existing.parameters.get("study") != str(study.file):
            return f"{name} {xxh3_64_hexdigest(bytes(study.file))[:6]}"
    return name


def _end_with_server(api: Api, is_over: threading.Event) -> None:
    """Without its server the schedule would stand still, unnoticed by any service manager."""
    while api.process and not is_over.wait(1):
        if api.process.poll() is not None:
            os.kill(os.getpid(), signal.SIGTERM)
            return
