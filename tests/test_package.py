import ast
import shutil
import subprocess
import sys
import zipfile

import pytest

import ensloc
from support.needs import REPOSITORY

LAYERS = ["cli", "flows", "tasks", "stages"]


def imports_by_package():
    for file in [*REPOSITORY.glob("src/ensloc/**/*.py"), *REPOSITORY.glob("[ft][la]*s/*.py")]:
        package = file.relative_to(REPOSITORY).as_posix().removeprefix("src/ensloc/").split("/")[0]
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield file, package, node.module
            elif isinstance(node, ast.Import):
                yield from ((file, package, alias.name) for alias in node.names)


def test_imports_run_one_way():
    seen = set()
    for file, package, module in imports_by_package():
        seen.add(package)
        top, inner = [*module.split("."), ""][:2]
        if top == "prefect":
            assert package in ("flows", "tasks"), file
        if top == "ensloc" and inner in LAYERS and package not in ("__init__.py", "__main__.py"):
            assert package in LAYERS[: LAYERS.index(inner) + 1], file
        if package in ("methods", "statistics", "twin"):
            assert top not in ("dask", "distributed", "zarr", "pathlib"), file
    assert seen >= set(LAYERS)


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import ensloc.cli", {"numpy", "xarray", "prefect", "dask", "pydantic"}),
        (
            "import ensloc.stages.interpolate, ensloc.stages.correlate, ensloc.export.exports",
            {"prefect"},
        ),
        ("import ensloc.stages.experiment.run", {"prefect", "jax"}),
    ],
)
def test_what_starts_without_heavy_imports(code, heavy):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not heavy & set(subprocess.check_output(command, text=True).split())


def test_the_public_names():
    functions = [
        "column_statistics",
        "eol",
        "load_method",
        "localization_lengths",
        "m15",
        "open_ensemble",
        "run_experiment",
    ]
    assert ensloc.__all__ == ["Globe", "InputError", "Ring", *functions]
    assert all(getattr(ensloc, name).__doc__ for name in ensloc.__all__)


def test_the_wheel_holds_everything_under_ensloc(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "*.egg-info", "ensloc-demo", "__pycache__")
    source = shutil.copytree(REPOSITORY, tmp_path / "source", ignore=ignored)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert all(name.startswith(("ensloc/", "ensloc-")) for name in names)
    wanted = ["flows/study.py", "tasks/cycle.py", "readers/cf/times.py", "report/assets/plots.js"]
    wanted.append("experiment/presets/sakov2008.yaml")
    assert {f"ensloc/{name}" for name in wanted} <= set(names)
