"""A study in a temporary folder, and the ways to run it."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import xarray as xr
from typer.testing import CliRunner

from ensloc.cli import app
from ensloc.cli.execute import execute
from ensloc.study.planning.study import Rerun
from ensloc.study.settings import load_study
from ensloc.study.stage_names import Stage
from ensloc.study.status import status_of
from support.ensembles import CYCLES, forecast, write, write_members
from support.models import run_stages

ENSLOC = [sys.executable, "-m", "ensloc"]


class StudyFolder:
    """Its cycles are `data/CYCLE.nc`, or `data/CYCLE/memNNN.nc` if `per_member`."""

    def __init__(self, folder, cycles=3, per_member=False, **keys):
        self.folder = Path(folder)
        self.per_member = per_member
        self.file = self.folder / "study.yaml"
        self.output = self.folder / "out"
        self.folder.mkdir(parents=True, exist_ok=True)
        path = "data/{cycle}/mem{member}.nc" if per_member else "data/{cycle}.nc"
        self.keys = {"output": "out", "input": {"path": path}}
        self.set(**keys)
        for cycle in CYCLES[:cycles]:
            self.deliver(cycle)

    def set(self, **keys):
        self.keys |= keys | {"input": self.keys["input"] | keys.get("input", {})}
        self.file.write_text(json.dumps(self.keys, indent=1))

    def data(self, cycle):
        return self.folder / "data" / (cycle if self.per_member else f"{cycle}.nc")

    def deliver(self, cycle, dataset=None):
        dataset = forecast(cycle) if dataset is None else dataset
        writer = write_members if self.per_member else write
        writer(dataset, self.data(cycle))

    def run(self, rerun=None, stage="ingest"):
        """In this process. Returns the stages that ran, by cycle."""
        before = self.stage_ids()
        execute(self.file, verbose=True, rerun=Rerun(rerun, Stage(stage)) if rerun else None)
        return self.ran_since(before)

    def run_stages(self, with_report=False):
        """Without Prefect. Returns the stages that ran, and keeps the findings."""
        before = self.stage_ids()
        self.findings = run_stages(self.file, with_report)
        return self.ran_since(before)

    def command(self, *arguments, program=ENSLOC, **environment):
        return subprocess.run(
            [*program, arguments[0], self.file, *arguments[1:]],
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=400,
        )

    def invoke(self, *arguments):
        """As `command`, but in this process, whose signals and environment it leaves alone."""
        with mock.patch("ensloc.cli.session._prepare_process"):
            return CliRunner().invoke(app, [arguments[0], str(self.file), *arguments[1:]])

    def copy_results_of(self, other):
        """And its input, so that nothing is out of date."""
        for name in ("data", "out"):
            shutil.copytree(other.folder / name, self.folder / name)
        self.set(name=other.keys["name"])
        return self

    def start(self, *arguments, program=ENSLOC, **environment):
        """In the background, writing to `self.log`."""
        self.log = self.folder / f"{time.monotonic_ns()}.log"
        with self.log.open("w") as log:
            command = [*program, arguments[0], self.file, *arguments[1:]]
            return subprocess.Popen(command, env=os.environ | environment, stdout=log, stderr=log)

    def provenance(self, cycle=None):
        folder = self.output / "cycles" / cycle if cycle else self.output
        return json.loads((folder / "provenance.json").read_text())

    def stage_ids(self):
        files = self.output.glob("cycles/*/provenance.json")
        records = [json.loads(file.read_text()) for file in files]
        return {
            (record["cycle"], name): stage["id"]
            for record in records
            for name, stage in record.get("stages", {}).items()
        }

    def ran_since(self, before):
        ran = {}
        for (cycle, stage), now in self.stage_ids().items():
            if before.get((cycle, stage)) != now:
                ran.setdefault(cycle, []).append(stage)
        return ran

    def status(self):
        return {row.cycle: row for row in status_of(load_study(self.file)).cycles}

    def scores(self):
        return pd.read_csv(self.output / "scores.csv", index_col="method")

    def localization(self):
        return xr.load_dataset(self.output / "localization.nc")["localization"]

    def assert_same_result(self, other):
        columns = ["rmsd", "reduction_percent"]
        pd.testing.assert_frame_equal(self.scores()[columns], other.scores()[columns], rtol=1e-9)
        xr.testing.assert_allclose(self.localization(), other.localization(), rtol=1e-6)
        assert not list(self.output.rglob("*.ensloc-*"))


def reductions(file):
    return pd.read_csv(file, index_col="method")["reduction_percent"]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return result
