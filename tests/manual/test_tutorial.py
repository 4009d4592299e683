import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import f90nml
import pytest
import xarray as xr

from support.needs import REPOSITORY
from support.studies import reductions

TUTORIAL = (REPOSITORY / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks():
    """Each block of code as its language, the file that it is to be saved as, and its text."""
    return re.findall(
        r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', TUTORIAL, re.DOTALL | re.MULTILINE
    )


def follow_the_tutorial(folder):
    """Returns all that its commands print."""
    steps = []
    for language, file, text in blocks():
        if file:
            steps.append(f"cat > {file} <<'END'\n{text}END\n")
        elif language == "sh":
            steps.append(text)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-c", "".join(steps)],
        cwd=folder,
        env=os.environ | {"PATH": path, "PREFECT_HOME": str(folder / "prefect")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1500,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.slow
def test_its_commands_give_what_it_shows(tmp_path):
    printed = follow_the_tutorial(tmp_path)

    shown = {language: text for language, _, text in blocks()}
    assert set(shown["text"].splitlines()) <= {line.rstrip() for line in printed.splitlines()}
    namelist = f90nml.read(tmp_path / "mine/dart/input.nml")
    written = {key: value for group in namelist.values() for key, value in group.items()}
    added = f90nml.reads("&added\n{}\n/".format("\n".join(re.findall(r"\+(.*)", shown["diff"]))))
    assert len(added["added"]) == 5
    for key, value in added["added"].items():
        # Another processor may stop a step or two of the search away.
        expected = pytest.approx(value, rel=0.45) if isinstance(value, float) else value
        assert written[key] == expected, key
    assert (tmp_path / "mine/dart/sampling_error_correction_table.nc").exists()

    # The costly lines find what the ensemble was made with.
    results = tmp_path / "ensloc-demo/results"
    analysis = reductions(results / "analysis.csv")
    assert analysis["HYBRID"] > analysis["GC"]
    assert "PROFILE" in analysis
    reduction = reductions(results / "scores.csv")
    assert reduction["M15-FIT"] > 0
    assert reduction["LEARNED"] > reduction["MAP"] > reduction["SINGLE"]
    lengths = xr.load_dataset(results / "m15.nc")
    low = lengths["horizontal_length"].sel(level=700)
    assert low.sel(variable="QR") < low.sel(variable="T") < low.sel(variable="U")
    assert lengths["horizontal_length"].sel(variable="QR", level=300).isnull()
    deep, shallow = lengths["vertical_length_by_region"].sel(variable="T", level=500)
    assert deep > shallow  # where it rains, and where it is dry
    shutil.rmtree(tmp_path)
