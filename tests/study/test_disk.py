import shutil

import numpy as np
import pytest

import ensloc
from ensloc.core.errors import RunError
from ensloc.study.planning import disk
from support.ensembles import CYCLES, forecast
from support.studies import StudyFolder

A, B, *_ = CYCLES


def ensembles(study):
    return sorted(path.parent.name for path in study.output.glob("cycles/*/ensemble.zarr"))


def test_ensembles_are_removed_if_they_can_be_rebuilt(tmp_path, shared_cluster):
    study = StudyFolder(tmp_path, cycles=2, cluster=shared_cluster, methods=["SINGLE"])
    study.run_stages()
    before = study.scores()["rmsd"]
    archive = shutil.move(study.data(A), tmp_path / "archive")
    study.set(keep_ensemble=False)
    assert (study.run_stages(), ensembles(study)) == ({}, [A])
    shutil.move(archive, study.data(A))
    study.set(sampling={"seed": 1})
    ran = study.run_stages()
    assert (ran[A][0], ran[B][0], ensembles(study)) == ("subsample", "interpolate", [])
    assert (study.scores()["rmsd"] != before).all()
    assert study.run_stages() == {}


def test_a_run_that_would_not_fit_stops_before_it_starts(tmp_path, shared_cluster, monkeypatch):
    study = StudyFolder(tmp_path, cycles=0, cluster=shared_cluster, methods=["SINGLE"])
    for cycle in (A, B):
        study.deliver(cycle, forecast(cycle, shape=(100, 100)))
    monkeypatch.setattr(disk, "_free_bytes", lambda _: 5e6)
    with pytest.raises(
        RunError, match=r"2 cycles would take about 8\.1\d? MB, and 5 MB.*keep_ensemble: false"
    ):
        study.run_stages()
    assert not (study.output / "cycles").exists()
    study.set(keep_ensemble=False)
    assert len(study.run_stages()) == 2


def test_missing_and_identical_members_and_area_weights(tmp_path, shared_cluster):
    keys = {"input": {"members": 12, "min_members": 10}, "domain": {"weights": "area"}}
    study = StudyFolder(tmp_path, cycles=0, per_member=True, cluster=shared_cluster, **keys)
    twins = forecast(A).isel(member=[0, 0, *range(2, 12)]).assign_coords(member=range(1, 13))
    study.deliver(A, twins)
    study.deliver(B, forecast(B).drop_sel(member=[3, 12]))
    study.deliver(CYCLES[2], forecast(CYCLES[2], members=9))
    study.run_stages(with_report=True)
    page = (study.output / "report.html").read_text()
    assert "Members are missing: 2016-05-29 15:00 lacks 3, 12." in page
    assert "smaller than it seems: 2016-05-29 03:00 has 1 = 2." in page
    assert "9 members are there, and input.min_members is 10" in page
    (study.data(A) / "mem012.nc").unlink()  # as an archiver would
    assert study.run_stages() == {}
    assert len(study.findings.results[A].members) == 12
    study.deliver(A, twins)

    opened = ensloc.open_ensemble(study.data(A) / "mem{member}.nc", domain={"weights": "area"})
    weighted = ensloc.eol(ensloc.column_statistics(opened.isel(cycle=0)))
    plain = ensloc.eol(ensloc.column_statistics(opened.isel(cycle=0).drop_vars("column_weight")))
    np.testing.assert_allclose(study.localization().sel(method_name="SINGLE"), weighted, rtol=1e-9)
    assert abs(weighted - plain).max() > 1e-4
