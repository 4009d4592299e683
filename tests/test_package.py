import ast
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict

import pytest

import ensloc
from support.needs import REPOSITORY


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import ensloc.cli", {"numpy", "xarray", "prefect", "dask", "pydantic"}),
        (
            "import ensloc.study.stages.order, ensloc.export.exports",
            {"prefect"},
        ),
        (
            "import ensloc.twin.stages.reporting, ensloc.twin.stages.verification",
            {"prefect", "jax"},
        ),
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


def test_no_two_classes_share_a_name():
    files_by_class = defaultdict(list)
    for folder in ("src", "flows", "tasks"):
        for file in (REPOSITORY / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ClassDef):
                    name = node.name.lstrip("_")
                    files_by_class[name].append(str(file.relative_to(REPOSITORY)))
    assert "Levels" in files_by_class
    assert {name: files for name, files in files_by_class.items() if len(files) > 1} == {}


def test_the_wheel_holds_everything_under_ensloc(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "*.egg-info", "ensloc-demo", "__pycache__")
    source = shutil.copytree(REPOSITORY, tmp_path / "source", ignore=ignored)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert all(name.startswith(("ensloc/", "ensloc-")) for name in names)
    wanted = [
        "flows/study.py",
        "tasks/cycle.py",
        "readers/cf/times.py",
        "runtime/page/assets/plots.js",
    ]
    wanted.append("study/diagnoses/m15/assets/m15.js")
    wanted.append("twin/presets/sakov2008.yaml")
    assert {f"ensloc/{name}" for name in wanted} <= set(names)
