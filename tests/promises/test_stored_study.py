"""A study that version 0.1.0 finished keeps working, although its input is gone.

These tests use released interfaces alone, and the number of the evaluation.
``stored/make.py`` says how the study was made.
"""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from ruamel.yaml import YAML
from typer.testing import CliRunner

import ensloc
from ensloc.cli import app
from ensloc.core.algorithms import ALGORITHMS

CYCLES = ["20200101T0000", "20200101T1200", "20200102T0000"]
STAGES = ["ingest", "interpolate", "subsample", "correlate", "diagnose"]
PARTS = ("study.yaml", "study", "expected")
NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

# A new fit of LEARNED has no blend, so it differs from the release's. These are the points of
# reduction that it may lose in each table. A single level or pair is noisier.
LEARNED_MARGINS = {"": 0.2, "_by_cycle": 0.2, "_by_region": 0.2, "_by_level": 1, "_by_pair": 1}
OF_THE_FIT = "^rmsd|reduction_percent|worth_members"  # the columns that depend on it


@pytest.fixture(scope="module")
def stored(tmp_path_factory, unpack):
    """Tests only read it."""
    return unpack(tmp_path_factory.mktemp("stored"), *PARTS)


def command(name, folder, *options):
    arguments = [name, folder / "study.yaml", *options]
    result = CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "200"})
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout


def assert_holds(record, released):
    """All that was released is there unchanged, though keys may have been added."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(record[key], value)
    elif isinstance(released, list):
        for item, released_item in zip(record, released, strict=True):
            assert_holds(item, released_item)
    else:
        assert record == released


def assert_same_variables(file, released_file):
    dataset = xr.load_dataset(file, engine="netcdf4")
    released = xr.load_dataset(released_file, engine="netcdf4")
    if "ens_sizes" in released.dims:  # DART looks its size up in the SEC table, which now has more
        dataset = dataset.sel(ens_sizes=released["ens_sizes"])
    for name in released.data_vars:
        xr.testing.assert_allclose(dataset[name], released[name], rtol=1e-5, atol=1e-6)


def settings_in(file):
    """The words and the numbers that a DA system reads, which leaves out the comments."""
    text = re.sub(r"[#!].*", "", file.read_text())
    text = re.sub(r'"/.*/export"', "FILE", text)  # SABER's block has the whole path of its matrix
    numbers = [float(number) for number in NUMBER.findall(text)]
    return NUMBER.sub(" ", text).split(), numbers


def setting_lines(file):
    """Without the comments, and with the numbers to four digits."""
    text = re.sub(r"[#!].*", "", file.read_text())
    text = NUMBER.sub(lambda number: f"{float(number[0]):.4g}", text)
    return {tuple(line.split()) for line in text.splitlines() if line.strip()}


def assert_same_horizontal_supports(file, released_file):
    """The release left out keys without which BUMP stops, and fitted the wrong kernel.
    It also gave BUMP the support of Gaspari–Cohn, which is 5.4 % too wide for its own."""
    block = YAML(typ="safe").load(file)["saber central block"]["calibration"]
    released = YAML(typ="safe").load(released_file)
    (vertical,) = block["nicas"]["vertical length-scale"]
    (released_vertical,) = released["nicas"].pop("vertical length-scale")
    assert len(vertical["profile"]) == len(released_vertical["profile"])
    (horizontal,) = block["nicas"]["horizontal length-scale"]
    (too_wide,) = released["nicas"].pop("horizontal length-scale")
    np.testing.assert_allclose(horizontal["profile"], np.array(too_wide["profile"]) / 1.05409, 2e-5)
    assert_holds(block, released)


def assert_same_hybens_info(numbers, released_file):
    """But for what was wrong: the EnKF's horizontal length was 1.417 times too wide, its vertical
    one 0.2 %, and EnVar's vertical one was fitted to a Gaussian and not to GSI's filter."""
    _, released = settings_in(released_file)
    _, for_envar = settings_in(released_file.with_name("hybens_info"))
    assert numbers[0] == released[0]
    assert numbers[1::4] == for_envar[1::4]
    assert (numbers[3::4], numbers[4::4]) == (released[3::4], released[4::4])
    if released_file.name == "hybens_info.enkf":
        np.testing.assert_allclose(numbers[2::4], released[2::4], rtol=0.002, atol=0.001)


@pytest.fixture
def but_for_the_evaluation(monkeypatch):
    """Only that has changed: the release's intervals were too narrow, and LEARNED had a blend."""
    monkeypatch.setitem(ALGORITHMS, "evaluate", 1)


def test_status_finds_only_the_scores_out_of_date(stored):
    output = command("status", stored)
    assert "Scores and report: out of date" in output
    assert output.count("out of date") == 1


def test_status_finds_everything_done(stored, but_for_the_evaluation):
    output = command("status", stored)
    for cycle in CYCLES:
        row = next(line for line in output.splitlines() if cycle in line)
        assert row.split().count("done") >= len(STAGES)
    assert "out of date" not in output
    assert "Scores and report: done" in output


def test_a_run_changes_nothing(stored, contents, but_for_the_evaluation):
    before = contents(stored)
    output = command("run", stored, "--details")
    assert "Nothing is out of date" in output
    assert contents(stored) == before
    scores = pd.read_csv(stored / "study" / "scores.csv").query("size == 10")
    for method, rmsd in zip(scores["method"], scores["rmsd"], strict=True):
        assert re.search(rf"{re.escape(method)}\s+{rmsd:.4f}", output)


def test_provenance_gives_the_stored_record(stored):
    released = json.loads((stored / "expected" / "provenance.json").read_text())
    record = json.loads(command("provenance", stored, "--cycle", "2020010100", "--json"))
    assert_holds(record, released)
    table = command("provenance", stored, "--cycle", "2020010100")
    for text in (released["result_id"], *STAGES):
        assert text in table


@pytest.mark.parametrize("to", ["netcdf", "csv", "saber", "bump", "dart", "gsi", "scale-letkf"])
def test_an_export_has_the_released_numbers(stored, tmp_path, to):
    command("export", stored, "--to", to, "--output", tmp_path / "export")
    expected = stored / "expected" / "exports" / to
    released_files = [file for file in expected.rglob("*") if file.is_file()]
    assert released_files
    for released in released_files:
        file = tmp_path / released.relative_to(expected)
        if released.read_bytes().startswith((b"CDF", b"\x89HDF")):
            assert_same_variables(file, released)
            continue
        if to == "dart":  # the release left out keys, types and quantities that DART needs
            assert setting_lines(released) <= setting_lines(file)
            continue
        words, numbers = settings_in(file)
        released_words, released_numbers = settings_in(released)
        if to == "bump":
            assert_same_horizontal_supports(file, released)
            continue
        assert words == released_words
        if released.name.startswith("hybens_info"):
            assert_same_hybens_info(numbers, released)
            continue
        if released.name == "vlocal_eig.dat":  # whose first line repeats the EnKF's length
            assert numbers.pop(2) == pytest.approx(released_numbers.pop(2), rel=0.002)
        np.testing.assert_allclose(numbers, released_numbers, rtol=2e-5, atol=1e-6)


@pytest.mark.parametrize("size", [6, 10])
@pytest.mark.parametrize("name", ["LEARNED", "CER", "MAP", "NICE", "GGF", "SINGLE", "SEC+GC"])
def test_a_loaded_method_gives_the_released_correlations(stored, name, size):
    method = ensloc.load_method(stored / "study", name, size=size)
    assert method.name == name
    assert method.size == size
    assert method.variables == {"T": "K", "U": "m/s"}
    assert method.levels == (850, 700, 500, 400, 300)

    ensemble = xr.load_dataset(stored / "expected" / "ensemble.nc").isel(member=slice(size))
    released = xr.load_dataset(stored / "expected" / f"applied-{size}.nc")[name]
    xr.testing.assert_allclose(method.apply(ensemble=ensemble), released, rtol=0, atol=1e-5)


@pytest.mark.slow
def test_a_new_split_repeats_no_cycle(tmp_path, unpack, contents, api, shared_cluster):
    unpack(tmp_path, *PARTS)
    file = tmp_path / "study.yaml"
    keys = file.read_text().replace("verify: 1", "verify: [2020010100]")
    file.write_text(f"{keys}cluster: {json.dumps(shared_cluster)}\n")
    before = contents(tmp_path / "study" / "cycles")

    assert "Nothing is out of date" not in command("run", tmp_path)

    assert contents(tmp_path / "study" / "cycles") == before
    for name, margin in LEARNED_MARGINS.items():
        released = pd.read_csv(tmp_path / "expected" / "new-split" / f"scores{name}.csv")
        scores = pd.read_csv(tmp_path / "study" / f"scores{name}.csv")
        assert_same_scores(scores, released, margin)


def assert_same_scores(scores, released, margin):
    """But for LEARNED, whose reduction may be less by ``margin`` points."""
    labels = ["method", "size", "region", "cycle", "ref_level", "ref_variable", "variable"]
    labels = [label for label in labels if label in released]
    released = released.drop(columns=["result_id", "description"], errors="ignore")
    released = released.drop(columns=released.filter(regex="_(low|high)$").columns)  # too narrow
    released = released.set_index(labels).sort_index()
    scores = scores.set_index(labels).sort_index()[released.columns]

    changes = scores.loc["LEARNED"].filter(regex=OF_THE_FIT)
    changes -= released.loc["LEARNED"].filter(regex=OF_THE_FIT)
    assert (changes.filter(like="reduction_percent") > -margin).all(axis=None), changes
    if "difference" in released:  # from the best method of each size, which is LEARNED
        released["difference"] = released["difference"].sub(
            changes["reduction_percent"], level="size"
        )
        released.loc["LEARNED", "difference"] = 0
    released.loc["LEARNED", changes.columns] = scores.loc["LEARNED", changes.columns].to_numpy()
    pd.testing.assert_frame_equal(scores, released, rtol=1e-5, atol=1e-4)
