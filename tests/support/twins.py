"""A small atmosphere that needs no extra, and experiments without Prefect."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import ensloc
from ensloc.twin.models.lorenz96 import Lorenz96
from ensloc.twin.settings.design import Design, OwnParts
from ensloc.twin.settings.experiment import load_experiment
from ensloc.twin.stages.run import open_experiment
from ensloc.twin.store.output import ExperimentOutput

LEVELS = [300.0, 500.0, 700.0, 900.0]


class ToyAtmosphere:
    """A Lorenz-96 ring on each latitude, level and variable, with mixing between them."""

    def __init__(self):
        latitude, longitude = np.meshgrid(
            [-50.0, -25, 0, 25, 50], np.arange(0, 360.0, 20), indexing="ij"
        )
        fields = [(variable, level) for variable in "TU" for level in LEVELS]
        self.grid = ensloc.Globe(latitude.ravel(), longitude.ravel(), fields)

    def start(self, random):
        states = random.normal(size=(1, self.grid.size))
        for _ in range(100):
            states = self.forecast(states)
        return states[0]

    def forecast(self, states):
        rings = states.reshape(len(states), 5, 18, 8).swapaxes(2, 3)
        rings = Lorenz96(18).forecast(rings.reshape(-1, 18)).reshape(rings.shape)
        rings = rings + 0.03 * (np.roll(rings, 1, 2) + np.roll(rings, -1, 2) - 2 * rings)
        return rings.swapaxes(2, 3).reshape(states.shape)


class ExperimentFolder:
    def __init__(self, folder, **keys):
        self.folder, self.keys = Path(folder), {}
        self.file, self.output = self.folder / "experiment.yaml", self.folder / "out"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.set(**keys)

    def set(self, **keys):
        self.keys |= keys
        self.file.write_text(json.dumps(self.keys, indent=1))

    def run_stages(self, **own):
        """Returns its record."""
        design = Design(load_experiment(self.file), OwnParts(**own))
        with open_experiment(design, ExperimentOutput(self.output), None) as run:
            for stage in (run.run_nature, run.observe, run.train, run.verify, run.report):
                stage()
        return run.record

    def table(self, name="scores", index=("method", "members")):
        return pd.read_csv(self.output / f"{name}.csv", index_col=list(index)).sort_index()

    def records(self, kind):
        return [json.loads(file.read_text()) for file in self.output.glob(f"runs/{kind}-*.json")]
