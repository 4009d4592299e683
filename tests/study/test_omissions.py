"""`init` and `run` say what they understood, what they left out, and what they cannot decide."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from ensloc import InputError
from ensloc.cli import app
from ensloc.runtime.progress import Note, listening
from ensloc.study.planning.study import plan_study
from ensloc.study.settings import load_study
from support.ensembles import CYCLES, forecast, write
from support.models import run_stages
from support.needs import grib_library, real_file
from support.studies import StudyFolder


def init(folder, *paths):
    """The result, and the study that it printed."""
    result = CliRunner().invoke(app, ["init", *map(str, paths)])
    (folder / "study.yaml").write_text(result.stdout)
    return result, load_study(folder / "study.yaml")


def with_strays():
    source = forecast()
    off_grid = (("member", "level", "slat", "slon"), np.zeros((12, 4, 3, 4)))
    return source.assign(u=off_grid, omega=(source["t"].dims, source["t"].data))


def test_init_shows_a_profile_and_what_it_left_out(tmp_path):
    source = with_strays()
    result, _ = init(tmp_path, write(source, tmp_path / "a.nc"))
    lines = [" ".join(line.split()) for line in result.stderr.splitlines()]
    assert "Not found U, V" in lines
    assert "Passed over u, which could not be put on the others' points; omega" in lines
    t, q = (np.median(source[name][0, 0]) for name in "tq")
    assert lines[-1] == f"850 hPa {t:.4g} {q:.4g}"


@pytest.mark.parametrize(
    ("change", "key", "value"),
    [
        (lambda d: d.assign(t2=d["t"]), "variables", {"T": "t2"}),
        (lambda d: d.drop_vars("member").rename(member="run"), "dimensions", {"member": "run"}),
        (lambda d: d.assign(t=d["t"].copy(data=d["t"] - 250)), "check_values", False),
    ],
)
def test_init_prints_a_draft_with_the_open_key(tmp_path, change, key, value):
    result, _ = init(tmp_path, write(change(forecast()), tmp_path / "a.nc"))
    assert result.exit_code == 2
    (line,) = (line for line in result.stdout.splitlines() if line.endswith("# OPEN"))
    assert line.startswith(f"  # {key}:")
    file = tmp_path / "study.yaml"
    file.write_text(result.stdout.replace(line, f"  {key}: {json.dumps(value)}"))
    assert plan_study(load_study(file)).state.members == 12


def test_a_column_of_one_point_is_refused_and_init_keeps_the_model_s_levels(tmp_path):
    folder = real_file("cases/one-default-level")
    _, study = init(tmp_path, *folder.glob("*.nc"))
    levels = plan_study(study).state.vertical.values
    np.testing.assert_allclose([len(levels), levels[0], levels[-1]], [6, 140, 45], rtol=1e-3)
    (error,) = plan_study(study.model_copy(update={"levels": None, "analysis": None})).errors
    assert "one point, T at 100 hPa, so there is nothing to correlate" in str(error)


@pytest.mark.slow
def test_run_says_what_it_left_out_and_checks_every_cycle(tmp_path, shared_cluster):
    study = StudyFolder(tmp_path, cycles=0, cluster=shared_cluster, methods=["RAW"])
    study.deliver(CYCLES[0], with_strays())
    later = forecast(CYCLES[1])
    study.deliver(CYCLES[1], later.assign(t=later["t"].copy(data=later["t"] - 250)))
    events = []
    with listening(events.append), pytest.raises(InputError, match="no temperature on Earth"):
        study.run_stages()
    assert Note("Not found: U, V.") in events
    study.set(input={"check_values": False})
    assert list(study.run_stages()) == [CYCLES[1]]


@pytest.mark.slow
def test_a_study_whose_other_points_have_no_spread_is_refused(tmp_path, shared_cluster):
    source = forecast()[["t"]]
    source["t"][:, 1:] = 270
    study = StudyFolder(tmp_path, cycles=0, cluster=shared_cluster)
    study.deliver(CYCLES[0], source)
    with pytest.raises(InputError, match="nothing to correlate"):
        study.run_stages()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "labels", "columns"),
    [
        ("fv3-history-tiles", "T", 72),
        ("grib-lagged", "TU", 12),
        ("icon-file-per-level", "T", 12),
        ("wrf-dart-state", "TQUV", 12),
    ],
)
def test_the_cases_run_as_drafted(tmp_path, shared_cluster, name, labels, columns):
    grib_library()
    result, _ = init(tmp_path, real_file(f"cases/{name}"))
    draft = result.stdout.partition("analysis:")[0].partition("sampling:")[0]
    more = f"sampling: {{size: 4}}\nmethods: [RAW]\ncluster: {json.dumps(shared_cluster)}\n"
    (tmp_path / "study.yaml").write_text(draft + more)
    (lineage,) = run_stages(tmp_path / "study.yaml").results.values()
    assert "".join(lineage.state.variables) == labels
    assert (len(lineage.members), lineage.columns) == (6, columns)


def test_init_names_the_format_of_a_folder_that_it_cannot_read():
    result = CliRunner().invoke(app, ["init", str(real_file("cases/um-pp"))])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "PP format" in result.stderr


@pytest.mark.slow
def test_one_point_is_enough_for_horizontal_lengths_and_ranks_nothing(tmp_path, shared_cluster):
    study = StudyFolder(
        tmp_path, cycles=0, cluster=shared_cluster, levels=[500], m15={"pairs": 200}
    )
    study.deliver(CYCLES[0], forecast(shape=(8, 8))[["t"]])
    study.run_stages(with_report=True)
    output = CliRunner().invoke(app, ["run", str(study.file)]).output
    assert "no vertical correlations to rank" in output
    assert "nan" not in output.split()
