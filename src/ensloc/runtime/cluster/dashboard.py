"""Dask's dashboard. It has no password, so it listens on loopback alone."""

from typing import Any

from ensloc.runtime.cluster.connection import ON_LOOPBACK
from ensloc.runtime.cluster.settings import OwnClusterSettings
from ensloc.runtime.progress import Note, announce

_USUAL_PORT = 8787


def dashboard_options(settings: OwnClusterSettings) -> dict[str, Any]:
    """For the scheduler. It takes another port if this one is in use."""
    if not settings.dashboard:
        return {"dashboard": False, "dashboard_address": ON_LOOPBACK}
    port = _USUAL_PORT if settings.dashboard is True else settings.dashboard
    return {"dashboard": True, "dashboard_address": f"127.0.0.1:{port}"}


def announce_dashboard(settings: OwnClusterSettings, scheduler: Any) -> None:
    if settings.dashboard:
        server = scheduler.http_server
        announce(Note(f"Dask's dashboard is at http://{server.address}:{server.port}/status"))
