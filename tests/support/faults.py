"""The ensloc command with a fault at a chosen moment: `faults.py FAULT STAGE ARGUMENT...`.

The moment is when the stage is about to rename its first finished result into place, and every
cycle has begun. No cycle gets past it. `kill` sends SIGKILL then, and `kill-midway` between the two
renames that replace a folder. `pause` makes the file `paused` beside the study file, and goes on
once that is removed. `pause-impatient` then goes on with a Prefect client that tries nothing twice.
Without arguments it reads such commands, and prints how each one ended.
"""

import faulthandler
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from unittest import mock

RESULTS = {
    "ingest": "inventory.json",
    "interpolate": "ensemble.zarr",
    "subsample": "subsamples.json",
    "correlate": "statistics.zarr",
    "diagnose": "diagnosis.zarr",
    "evaluate": "scores.csv",
    "report": "report.html",
}


def with_fault(fault, stage):
    return [sys.executable, "-P", __file__, fault, stage]


@contextmanager
def faulty_commands():
    """A function that runs one and returns its exit code. They share the time that imports take."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", __file__], **pipes) as parent:

        def run(*arguments):
            print(json.dumps(list(map(str, arguments))), file=parent.stdin, flush=True)
            return int(parent.stdout.readline())

        yield run


def _attempts(folder):
    return set(folder.glob("out/cycles/*/attempts/2*.json"))


def _await_all_cycles(folder, earlier_attempts):
    deadline = time.monotonic() + 120
    while len(_attempts(folder) - earlier_attempts) < len(list(folder.glob("data/*"))):
        if time.monotonic() > deadline:
            print("Not every cycle has begun.", file=sys.stderr, flush=True)
            faulthandler.dump_traceback()
            os._exit(99)
        time.sleep(0.05)


def _end_retries():
    """Never from the start: a server on SQLite refuses some of the cycles that begin at once."""
    mock.patch("prefect.client.base.PREFECT_CLIENT_MAX_RETRIES", mock.Mock(value=lambda: 0)).start()
    # Or each event that is left holds up the exit for 8 s.
    attempts = "prefect.events.clients.PrefectEventsClient._reconnection_attempts"
    mock.patch(attempts, mock.PropertyMock(return_value=0), create=True).start()


def main(fault, stage, command, study, *arguments):
    from ensloc.cli import app

    pending = [RESULTS[stage]]
    earlier_attempts = _attempts(Path(study).parent)
    one_at_a_time = threading.Lock()

    def on_event(event, details):
        if event != "os.rename":
            return
        source, target = (Path(path).name for path in details[:2])
        if target in pending or (source in pending and fault != "kill-midway"):
            with one_at_a_time:
                if pending:
                    strike()
                    pending.clear()

    def strike():
        if command == "run" and stage not in ("evaluate", "report"):
            _await_all_cycles(Path(study).parent, earlier_attempts)
        if fault.startswith("kill"):
            os.kill(os.getpid(), signal.SIGKILL)
        flag = Path(study).with_name("paused")
        flag.touch()
        while flag.exists():
            time.sleep(0.1)
        if fault == "pause-impatient":
            _end_retries()

    sys.addaudithook(on_event)
    app([command, study, *arguments])


def fork_for_each_line():
    for module in ("cli.execute", "flows.server", "flows.study"):
        import_module(f"ensloc.{module}")
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            try:
                main(*json.loads(line))
            finally:
                os._exit(0)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        main(*sys.argv[1:])
    else:
        fork_for_each_line()
