"""Tell Prefect of a run that was killed, which it would otherwise show as Running for ever."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.runtime import flow_run
from prefect.states import Crashed

from ensloc.core.errors import InputError, RunError
from ensloc.runtime.output import OutputFolder

_MARKER = ".ensloc-flow-run"  # holds the id of the flow run that is at work in the output
_UNFINISHED = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_MESSAGE = "Its process ended without a word. The next run in the same output found it gone."


@contextmanager
def succeeding_killed_run(output: OutputFolder) -> Iterator[None]:
    """Mark the output's last flow run as crashed if it never ended, and leave this one's id.

    Whoever left an id held the output's lock, so it is dead now that this run holds it.
    """
    if not output.is_locked_here():
        yield
        return
    marker = output.folder / _MARKER
    try:
        killed = UUID(marker.read_text())
    except (OSError, ValueError):
        pass
    else:
        with get_client(sync_client=True) as client:
            _crash(client, killed)
    with suppress(OSError):  # a full disk is better reported by a stage
        marker.write_text(str(flow_run.id))
    try:
        yield
    except (InputError, RunError):  # any other error may be the loss of the server
        marker.unlink(missing_ok=True)
        raise
    marker.unlink(missing_ok=True)


def _crash(client: SyncPrefectClient, run_id: UUID) -> None:
    """The flow run, its subflows and their tasks, as far as they are unfinished."""
    itself = {"id": {"any_": [run_id]}}
    subflows = {"parent_flow_run_id": {"any_": [run_id]}, "state": _UNFINISHED}
    for subflow in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(subflows)):
        _crash(client, subflow.id)
    for task in client.read_task_runs(
        flow_run_filter=FlowRunFilter.model_validate(itself),
        task_run_filter=TaskRunFilter.model_validate({"state": _UNFINISHED}),
    ):
        client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
    unfinished = FlowRunFilter.model_validate(itself | {"state": _UNFINISHED})
    if client.read_flow_runs(flow_run_filter=unfinished):
        client.set_flow_run_state(run_id, Crashed(message=_MESSAGE), force=True)
