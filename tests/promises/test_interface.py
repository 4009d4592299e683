"""The interface of version 0.1.0. It may grow, but nothing here may be removed or changed.

The stored study and experiment pin the rest: the export formats, the attributes of a loaded method,
and the pairs that a user's localization is handed.
"""

import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import ensloc
from ensloc.cli import app
from ensloc.twin.settings.experiment import load_experiment  # no command only checks the file

REQUIRED = inspect.Parameter.empty

# The parameters that may be given by position, and those that need their name, with the defaults.
FUNCTIONS = {
    "Globe": (
        {
            "latitude": REQUIRED,
            "longitude": REQUIRED,
            "fields": REQUIRED,
            "areas": None,
            "never_negative": (),
        },
        {},
    ),
    "Ring": ({"size": REQUIRED}, {}),
    "column_statistics": ({"ensemble": REQUIRED}, {"size": None, "seed": 0, "reference": "full"}),
    "eol": ({"statistics": REQUIRED, "grouping": "single"}, {}),
    "load_method": ({"output": REQUIRED, "name": REQUIRED}, {"size": None}),
    "localization_lengths": (
        {"ensemble": REQUIRED},
        {
            "class_width": None,
            "max_separation": None,
            "pairs": 10_000,
            "repeats": 10,
            "seed": 0,
            "threshold": 1e-12,
            "min_pairs": None,
            "target_size": None,
            "regions": None,
        },
    ),
    "m15": ({"statistics": REQUIRED}, {}),
    "open_ensemble": (
        {"path": REQUIRED},
        {
            "levels": None,
            "variables": None,
            "lead": None,
            "members": None,
            "min_members": None,
            "dimensions": None,
            "pressure": None,
            "pressure_units": None,
            "domain": None,
            "hydrometeors": False,
        },
    ),
    "run_experiment": (
        {"experiment": REQUIRED, "output": REQUIRED},
        {"full": False, "model": None, "operator": None, "localizations": None},
    ),
}

FLOWS = {
    "study:study_flow": ("ensloc-study", {"study": REQUIRED, "scheduled": False}),
    "study:rerun_flow": (
        "ensloc-rerun",
        {"study": REQUIRED, "cycle": REQUIRED, "from_stage": "ingest"},
    ),
    "cycle:cycle_flow": ("ensloc-cycle", {"cycle": REQUIRED}),
    "experiment:experiment_flow": (
        "ensloc-experiment",
        {"experiment": REQUIRED, "output": REQUIRED, "full": False},
    ),
}

STAGES = ["ingest", "interpolate", "subsample", "correlate", "diagnose"]
TASKS = {
    "cycle": STAGES,
    "study": ["evaluate", "report"],
    "experiment": ["nature", "observations", "training", "verification", "experiment_report"],
}

# Each command with all of its arguments and options, and with only those that it requires.
COMMAND_LINES = {
    "demo": ("folder --verbose -v", ""),
    "init": ("a.nc b.nc --verbose -v", "a.nc"),
    "run": ("study.yaml --verbose -v", "study.yaml"),
    "rerun": (
        "study.yaml --cycle 2016052903 --from ingest --verbose -v",
        "study.yaml --cycle 2016052903",
    ),
    "status": ("study.yaml", "study.yaml"),
    "provenance": ("study.yaml --cycle 2016052903 --json", "study.yaml --cycle 2016052903"),
    "serve": ("study.yaml --port 4200 --verbose -v", "study.yaml"),
    "export": (
        "study.yaml --to dart --output folder --method GC --size 20 --levels 850,500 "
        "--horizontal-length 100,200 --vertical-coordinate 1,2 --repair unit --repair own "
        "--variance 0.9 --sec-size 10 --sec-size 30 --name T=a --name U=b --force --verbose -v",
        "study.yaml --to dart --output folder",
    ),
    "experiment": ("sakov2008 --output folder --full --verbose -v", "sakov2008 --output folder"),
}

STUDY_METHODS = (
    "RAW, SINGLE, SELF, ALL, GC, GCLEV, DWD, SEC, SEC+GC, SEC+ALL, SEC+SELF, SEC+SINGLE, M15, "
    "SINGLE-PSD, SELF-PSD, ALL-PSD, TAPER-GC, TAPER-GAUSS, TAPER-EXP, TAPER-BUMP, "
    "GGF, CER, MAP, NICE, LEARNED, M15-FIT, ELF"
)
BOX = {"latitude": [40, 60], "longitude": [0, 20]}
REGIONS = {
    "box": BOX,
    "land": {"mask": {"path": "mask.nc", "variable": "land"}},
    "warm": {"variable": "T", "level": 850, "above": 280, "below": 300},
}
STUDIES = {
    "input": {
        "input": {
            "path": "data/{cycle}/mem{member}.nc",
            "variables": {"T": "t"},
            "lead": "3h",
            "members": 40,
            "min_members": 30,
            "dimensions": {
                "member": "m",
                "level": "z",
                "cycle": "time",
                "lead": "step",
                "horizontal": ["y", "x"],
            },
            "pressure": "p",
            "pressure_units": "Pa",
        },
    },
    "levels": {"levels": [850, "500 hPa"]},
    "native levels": {"levels": "native"},
    "domain": {"domain": BOX | {"border": 2, "stride": 2, "mask": "mask.nc", "weights": "area"}},
    "sampling": {
        "sampling": {"size": [10, 20], "seed": 1, "reference": "held-out", "columns": 100}
    },
    "verify cycles": {"verify": [2016052903]},
    "leave one out": {"verify": "leave-one-out"},
    "methods": {
        "input": {"path": "data/{cycle}.nc", "truth": "nature.nc"},
        "methods": STUDY_METHODS.split(", "),
        "map": {"radius": 2},
        "m15": {},
        "elf": {
            "errors": {"T": 1},
            "inflation": True,
            "class_width": 50,
            "max_separation": 500,
            "pairs": 100,
        },
    },
    "m15": {
        "m15": {
            "class_width": 50,
            "max_separation": 500,
            "pairs": 100,
            "repeats": 2,
            "seed": 1,
            "threshold": 0,
            "min_pairs": 10,
            "target_size": 20,
            "regions": REGIONS,
        },
    },
    "regions": {"regions": REGIONS},
    "operations": {"name": "mine", "verify": 2, "window": 5, "keep_ensemble": False},
    "interval": {"schedule": {"every": "5min", "quiet": "30s"}},
    "cron": {"schedule": {"cron": "0 * * * *"}},
    "local": {"cluster": {"kind": "local", "workers": 2}},
    "scheduler": {
        "cluster": {"kind": "scheduler", "address": "tcp://127.0.0.1:8786", "queue_timeout": "1h"}
    },
    "scheduler file": {"cluster": {"kind": "scheduler", "scheduler_file": "scheduler.json"}},
    "slurm": {
        "cluster": {"kind": "slurm", "jobs": 2, "queue_timeout": "1h", "cores": 8, "memory": "16GB"}
    },
}

EXPERIMENT_METHODS = (
    "FREE, NONE, GC, OPTIMIZED, GGF, CER, ELF, ELF-REGION, ELF-ITERATED, ELF-INFLATING, "
    "MAP, MAP-VECTOR, EOL, SEC, M15, LEARNED"
)
PRESETS = [
    "anderson-infrequent",
    "anderson-integral",
    "anderson-noisy",
    "dry-core",
    "model-error",
    "moist-gcm",
    "nonlinear",
    "radiances",
    "sakov2008",
]
PERIODS = {
    "warm_up": 10,
    "spin_up": 10,
    "training": 40,
    "verification": 40,
    "reference": 40,
    "training_seeds": 2,
    "seeds": 2,
    "snapshots": 20,
    "climate_interval": 5,
}
CONVECTION = dict.fromkeys(["psmin", "trcnv", "rhil", "rhbl", "entmax", "smf"], 0.8)
EXPERIMENTS = {
    "methods": {
        "methods": EXPERIMENT_METHODS.split(", "),
        "gc": {"half_widths": [2, 4], "vertical_half_widths": [1, 2]},
        "map_radius": 1,
        "elf_iterations": 2,
        "generations": 2,
        "reference": {"members": 100, "half_width": 10},
    },
    "filter": {
        "members": [10, 20],
        "inflation": {"fixed": [1.1], "adaptive": [0.6]},
        "rotation": False,
    },
    "operations": {
        "name": "mine",
        "seed": 1,
        "periods": PERIODS,
        "full_periods": PERIODS,
        "cluster": {"kind": "local", "workers": 2},
    },
    "ring": {
        "model": {"kind": "lorenz96", "size": 20, "forcing": 7, "step": 0.01, "steps": 5},
        "observations": {
            "kind": "ring",
            "every": 2,
            "width": 3,
            "response": "exponential",
            "error_variance": 2,
        },
        "scenarios": {"perfect": {}, "wrong": {"forcing": 6}},
    },
    "dry globe": {
        "model": {"kind": "held-suarez", "hours": 6, "spin_up_days": 10},
        "observations": {"kind": "radiosondes", "stations": 50, "errors": {"T": 1}},
        "studies": {"MINE": {"output": "results", "method": "SINGLE"}},
        "write_priors": True,
    },
    "moist globe": {
        "model": {"kind": "speedy", "hours": 6, "spin_up_days": 10, "convection": CONVECTION},
        "observations": {"kind": "radiances", "stations": 50, "error_share": 0.2},
    },
}


def assert_takes(function, by_position, by_name):
    parameters = inspect.signature(function).parameters
    assert list(parameters)[: len(by_position)] == list(by_position)
    for name in by_position:
        assert parameters[name].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD
    released = by_position | by_name
    for name, default in released.items():
        assert parameters[name].default == default, name
    for name in parameters.keys() - released.keys():
        assert parameters[name].default is not REQUIRED, f"{name} is new, so it needs a default"


def parse(command, line):
    """Raises if the command line is refused, and runs nothing."""
    commands = typer.main.get_command(app).commands
    return commands[command].make_context(command, line.split()).params


def status_of(folder, keys):
    file = folder / "study.yaml"
    file.write_text(json.dumps({"output": "out", "input": {"path": "data/{cycle}.nc"}} | keys))
    (folder / "mask.nc").touch()
    return CliRunner().invoke(app, ["status", str(file)])


def read_experiment(folder, keys):
    file = folder / "experiment.yaml"
    file.write_text(json.dumps(keys))
    return load_experiment(file)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_name_keeps_its_parameters(name):
    assert name in ensloc.__all__
    assert_takes(getattr(ensloc, name), *FUNCTIONS[name])


def test_an_input_error_is_a_value_error():
    assert "InputError" in ensloc.__all__
    assert issubclass(ensloc.InputError, ValueError)


def test_the_grids_keep_their_attributes():
    assert ensloc.Ring(12).size == 12
    fields = [("T", 500.0), ("Q", 500.0), ("PS", 1000.0)]
    globe = ensloc.Globe(np.array([0.0, 10]), np.array([20.0, 30]), fields, np.ones(2), ["Q"])
    assert list(globe.latitude) == [0, 10]
    assert list(globe.longitude) == [20, 30]
    assert list(globe.fields) == fields
    assert list(globe.areas) == [1, 1]
    assert list(globe.never_negative) == ["Q"]
    assert globe.size == 6


@pytest.mark.parametrize("path", FLOWS)
def test_a_flow_keeps_its_path_name_and_parameters(path):
    name, parameters = FLOWS[path]
    flow = pkgutil.resolve_name(f"ensloc.flows.{path}")
    assert flow.name == name
    assert_takes(flow.fn, parameters, {})


@pytest.mark.parametrize("module", TASKS)
def test_the_tasks_keep_their_paths_and_names(module):
    for name in TASKS[module]:
        assert pkgutil.resolve_name(f"ensloc.tasks.{module}:{name}").name == name


@pytest.mark.parametrize("command", COMMAND_LINES)
def test_a_command_keeps_its_arguments_and_options(command):
    longest, shortest = COMMAND_LINES[command]
    assert parse(command, longest)
    assert parse(command, shortest)


def test_the_commands_keep_their_defaults():
    assert Path("ensloc-demo") in parse("demo", "").values()
    assert "ingest" in parse("rerun", "study.yaml --cycle 2016052903").values()


def test_options_that_may_be_repeated_keep_every_value():
    values = parse("export", COMMAND_LINES["export"][0]).values()
    assert [10, 30] in values
    assert ["T=a", "U=b"] in values


@pytest.mark.parametrize("stage", STAGES)
def test_a_rerun_can_start_from_each_stage(stage):
    assert stage in parse("rerun", f"study.yaml --cycle 2016052903 --from {stage}").values()


@pytest.mark.parametrize("option", ["--version", "--help", "-h"])
def test_the_program_keeps_its_own_options(option):
    result = CliRunner().invoke(app, [option])
    assert result.exit_code == 0


@pytest.mark.parametrize("topic", STUDIES)
def test_a_study_file_keeps_its_keys(tmp_path, topic):
    result = status_of(tmp_path, STUDIES[topic])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("topic", EXPERIMENTS)
def test_an_experiment_file_keeps_its_keys(tmp_path, topic):
    assert read_experiment(tmp_path, EXPERIMENTS[topic])


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_keeps_its_name(tmp_path, preset):
    assert load_experiment(preset)
    assert read_experiment(tmp_path, {"preset": preset})


@pytest.mark.parametrize("keys", [{"unheard_of": 1}, {"methods": ["UNHEARD-OF"]}])
def test_what_is_unknown_is_refused(tmp_path, keys):
    """Otherwise the tests above would pass for a key that has been removed."""
    assert status_of(tmp_path, keys).exit_code == 2
    with pytest.raises(ensloc.InputError, match=r"(?i)unheard"):
        read_experiment(tmp_path, keys)
