"""The ensloc command with a fault at a chosen moment: `faults.py FAULT STAGE ARGUMENT...`.

The moment is when the stage is about to rename its first finished result into place.
`kill` sends SIGKILL then, and `kill-midway` between the two renames that replace a folder.
`pause` makes the file `paused` beside the study file, and goes on once that is removed.
"""

import os
import signal
import sys
import time
from pathlib import Path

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


def main(fault, stage, command, study, *arguments):
    from ensloc.cli import app

    pending = [RESULTS[stage]]

    def on_event(event, details):
        if event != "os.rename":
            return
        source, target = (Path(path).name for path in details[:2])
        if target in pending or (source in pending and fault != "kill-midway"):
            pending.clear()
            if fault != "pause":
                os.kill(os.getpid(), signal.SIGKILL)
            flag = Path(study).with_name("paused")
            flag.touch()
            while flag.exists():
                time.sleep(0.1)

    sys.addaudithook(on_event)
    app([command, study, *arguments])


if __name__ == "__main__":
    main(*sys.argv[1:])
