"""What each numbered algorithm makes of one fixed, synthetic input, reduced to a few numbers.

After raising a number in `core/algorithms.py`, or adding a result, record them again with

    PYTHONPATH=tests .venv/bin/python -m support.fixed_results

That refuses to replace a result that has changed while its number has not.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter
from xxhash import xxh3_64_hexdigest

import ensloc
from ensloc.core.algorithms import ALGORITHMS
from ensloc.twin.models.lorenz96 import Lorenz96
from support.ensembles import CYCLES, write
from support.studies import StudyFolder
from support.twins import ExperimentFolder

RECORD = Path(__file__).parents[1] / "core" / "fixed_results.json"

# Of an array's size. It allows for another processor's rounding, as an iterative fit amplifies it.
_TOLERANCE = 2e-3
_ADAPTIVE = ["GGF", "CER", "MAP", "NICE", "LEARNED"]
_REPAIRED_AND_TAPERS = ["SINGLE-PSD", "TAPER-GC", "TAPER-BUMP"]


def results_of_study(folder, cluster):
    """By algorithm, and then by the name of each array."""
    methods = ["SINGLE", "SELF", "ALL", "GC", "GCLEV", "DWD", "SEC", "SEC+GC", "SEC+SINGLE", "M15"]
    study = StudyFolder(
        folder,
        cycles=0,
        cluster=cluster,
        input={"truth": "truth/{cycle}.nc", "variables": {"T": "t", "U": "u"}},
        levels=[900, 700, 500],
        sampling={"size": 8, "columns": 40},
        methods=[*methods, *_ADAPTIVE, *_REPAIRED_AND_TAPERS],
        m15={"pairs": 400, "repeats": 1, "max_separation": 150},
        elf={"pairs": 400, "max_separation": 150},
        analysis={"current": {"horizontal_half_width": 50}},
    )
    for seed, cycle in enumerate(CYCLES[:2]):
        states = _states(seed)
        study.deliver(cycle, states.isel(member=slice(1, None)))
        write(states.isel(member=0, drop=True), study.folder / "truth" / f"{cycle}.nc")
    study.run_stages()

    cycle = study.output / "cycles" / CYCLES[0]
    provenance = study.provenance(CYCLES[0])
    inventory = {name: provenance[name] for name in ("members", "layout", "grid", "derived")}
    evaluated = [*study.output.glob("*.csv"), *study.output.glob("*.nc")]
    return {
        "ingest": {"inventory": _digest(inventory)},
        "interpolate": _of_files([cycle / "ensemble.zarr"]),
        "subsample": {"members": _digest(provenance["subsample_members"])},
        "correlate": _of_files([cycle / "statistics.zarr"]),
        "diagnose": _of_files([cycle / "diagnosis.zarr"]),
        # What LEARNED has learnt is not unique, so only its score counts.
        "evaluate": _of_files(file for file in evaluated if file.name != "adaptive.nc"),
    }


def results_of_experiment(folder):
    periods = dict.fromkeys(["training", "verification", "reference", "snapshots"], 12)
    periods |= {"warm_up": 4, "spin_up": 2, "seeds": 1, "training_seeds": 1, "climate_interval": 1}
    experiment = ExperimentFolder(
        folder,
        members=6,
        methods=["NONE", "GC", "EOL", "M15", "SEC", "CER", "ELF", "MAP-VECTOR", "GGF"],
        gc={"half_widths": [3]},
        reference={"members": 14},
        elf_iterations=1,
        periods=periods,
    )
    # The runs are pinned with the first release's training, as its outputs still get it.
    first_release = {"seed": 0, "periods": periods}
    experiment.run_stages(first_release, model=RotatingRing())
    step = Lorenz96().forecast(8 + np.random.default_rng(0).normal(size=(2, 40)))
    files = [experiment.output / "scores.csv", experiment.output / "localization.nc"]
    results = {"experiment": _without_intervals(_of_files(files)) | {"Lorenz-96": _summary(step)}}
    experiment.set(widen=True, methods=["SEC", "CER"], gc={"half_widths": [2, 3]})
    experiment.run_stages(model=RotatingRing())
    return results | {"training": _without_intervals(_of_files(files))}


class RotatingRing:
    """Without chaos, which would blow another processor's rounding up."""

    grid = ensloc.Ring(12)

    def start(self, random):
        return 3 * random.normal(size=12)

    def forecast(self, states):
        waves = np.fft.rfft(states)
        return np.fft.irfft(
            waves * np.exp(1j * np.sqrt(2 + np.arange(7.0)) * (np.arange(7) % 6 > 0))
        )


def changed(results, recorded):
    """The names of the recorded results that are now different, or gone."""
    return [name for name in recorded if not _agree(results.get(name), recorded[name])]


def _agree(result, recorded):
    if not (isinstance(result, list) and isinstance(recorded, list)):
        return result == recorded
    count, size, _ = recorded
    return result[0] == count and np.allclose(result, recorded, 0, _TOLERANCE * size + 1e-9)


def _states(seed):
    """Seventeen states on terrain-following levels, with a hill that hides the lowest in places."""
    noise = np.random.default_rng(seed).standard_normal((3, 17, 5, 12, 12))
    t, u, surface = gaussian_filter(noise, (0, 0, 0.8, 1.2, 1.2), mode="wrap")
    hill = 150 * (np.add.outer(range(12), range(12)) < 3)
    pressure = np.linspace(0.98, 0.4, 5)[:, None, None] * (1000 - hill + 10 * surface[:, :1])
    dims = "member", "z", "lat", "lon"
    arrays = {
        "t": (dims, 10 * t + 280, {"units": "K"}),
        "u": (dims, 10 * u + 5 * t, {"units": "m s-1"}),
        "p": (dims, pressure, {"standard_name": "air_pressure", "units": "hPa"}),
    }
    coords = {
        "member": np.arange(17),
        "z": ("z", np.arange(5), {"axis": "Z"}),
        "lat": ("lat", np.arange(12) * 0.2137, {"units": "degrees_north"}),
        "lon": ("lon", np.arange(12) * 0.2291, {"units": "degrees_east"}),
    }
    return xr.Dataset(arrays, coords)


def _of_files(files):
    summaries = {}
    for file in sorted(files):
        for name, values in _arrays_in(file):
            if values.dtype.kind in "fiub":
                summaries[f"{file.name}: {name}"] = _summary(values)
    return summaries


def _without_intervals(summaries):
    """An experiment's numbers are those of its runs and choices, which no interval changes."""
    made_later = ("_low", "_high", "beats_gc", "drift_percent")
    return {name: value for name, value in summaries.items() if not name.endswith(made_later)}


def _arrays_in(file):
    """Methods go by name, since two with the same score may be ranked either way."""
    if file.suffix == ".csv":
        table = pd.read_csv(file).drop(columns="result_id").sort_values("method", kind="stable")
        yield from ((name, column.to_numpy()) for name, column in table.items())
        return
    for group, dataset in xr.open_groups(file).items():
        with dataset:
            ordered = dataset.sortby("method_name") if "method_name" in dataset.dims else dataset
            for name, array in ordered.data_vars.items():
                yield f"{group.strip('/')}/{name}".lstrip("/"), array.to_numpy()


def _summary(values):
    """How many are finite, their length as a vector, and that vector's share of a fixed one."""
    values = np.ravel(values).astype(float)
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, 0)
    weights = np.random.default_rng(0).choice([-1, 1], len(values))
    numbers = np.linalg.norm(values), values @ weights
    return [int(is_finite.sum()), *(float(f"{number:.6g}") for number in numbers)]


def _digest(value):
    return xxh3_64_hexdigest(json.dumps(value).encode())


def main():
    cluster = {"kind": "local", "workers": 1}
    with tempfile.TemporaryDirectory() as folder:
        results = results_of_study(Path(folder, "study"), cluster)
        results |= results_of_experiment(Path(folder, "experiment"))
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for name, old in record.items():
        names = changed(results[name], old["results"])
        if names and ALGORITHMS[name] <= old["number"]:
            sys.exit(f"{names[0]} has changed. Raise the number of {name} first.")
    sections = []
    for name, number in ALGORITHMS.items():
        rows = ",\n".join(
            f"  {json.dumps(key)}: {json.dumps(row)}" for key, row in results[name].items()
        )
        sections.append(f'"{name}": {{"number": {number}, "results": {{\n{rows}\n}}}}')
    RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    main()
