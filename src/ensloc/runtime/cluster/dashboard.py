"""Dask's dashboard. It has no password, so it listens on loopback alone."""

from contextlib import AbstractContextManager
from typing import Any

import dask.config

from ensloc.runtime.cluster.connection import ON_LOOPBACK
from ensloc.runtime.cluster.settings import OwnClusterSettings
from ensloc.runtime.progress import Note, announce

_USUAL_PORT = 8787
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


def sampling_only_if_watched(settings: OwnClusterSettings) -> AbstractContextManager[Any]:
    """For its dashboard, Dask wakes each process up to 150 times a second, even an idle one."""
    return dask.config.set({} if settings.dashboard else _UNWATCHED)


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
