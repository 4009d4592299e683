"""Real servers on loopback."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx

from support.studies import wait_until

# No test needs them, and they would keep a core busy.
_IDLE_SERVICES = [
    "CANCELLATION_CLEANUP",
    "EVENT_PERSISTER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "TRIGGERS",
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def ending(process):
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def prefect_server(home):
    """Prefect's own server, as a site would start it. Yields its process and its API's address."""
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    environment = os.environ | {"PREFECT_HOME": str(home), "PREFECT_API_URL": api}
    environment |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_SERVICES}
    environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    process = subprocess.Popen(
        [sys.executable, *command, "--no-ui"], env=environment, stdout=subprocess.DEVNULL
    )

    def is_up():
        assert process.poll() is None
        with suppress(httpx.TransportError):
            return httpx.get(f"{api}/health").is_success

    with ending(process):
        wait_until(is_up)
        yield process, api


def call(method, url, body=None):
    """Ask again after a 503, which is how the server says that its SQLite database is busy."""

    def answered():
        response = httpx.request(method, url, json=body, timeout=60)
        return None if response.status_code == 503 else response

    return wait_until(answered).raise_for_status()


def ask(api, what, **filters):
    return call("POST", f"{api}/{what}/filter", filters).json()
