"""The report in Chromium. The `page` fixture fails on any script error, dialog or request."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support.ensembles import CYCLES, LEVELS, forecast
from support.studies import StudyFolder


@pytest.fixture
def new_study(tmp_path, shared_cluster):
    return lambda **keys: StudyFolder(tmp_path, cluster=shared_cluster, **keys)


def plotted(page, plot, name):
    return page.evaluate(
        "([id, name]) => document.getElementById(id).data.find((trace) => trace.name === name).x",
        [plot, name],
    )


def test_the_answer_the_figures_and_the_picker(new_study, page):
    study = new_study()
    study.run_stages(with_report=True)
    page.goto((study.output / "report.html").as_uri())
    scores = study.scores()
    best = f"{scores['reduction_percent'].iloc[0]:.1f} % on 1 independent cycle"
    assert page.inner_text("h1").startswith(scores.index[0])
    assert best in page.inner_text("h1")
    assert page.locator("#ranking tbody th").all_inner_texts() == list(scores.index)
    for number in range(1, 10):
        assert page.locator(f"#figure-{number} .plot svg .trace").count() > 0

    axes = page.evaluate("[...document.querySelectorAll('.plot')].map((plot) => plot.layout)")
    pressures = [a["yaxis"] for a in axes if a["yaxis"]["title"]["text"] == "Pressure (hPa)"]
    assert len(pressures) == 10
    assert all(y["type"] == "log" and y["range"][0] > y["range"][1] for y in pressures)

    page.get_by_label("Reference variable").select_option(label="Q")
    page.get_by_label("Reference level").select_option(label="700 hPa")
    page.get_by_label("Method").select_option(label="GCLEV")
    cycles = [xr.open_zarr(path) for path in study.output.glob("cycles/*/statistics.zarr")]
    pair = xr.concat(cycles, "cycle", data_vars="all").sel(
        ref_variable="Q", ref_level=700, variable="T"
    )
    eol = np.maximum(pair["sum_r_ref"] / pair["sum_r2"], 0).mean("cycle")
    np.testing.assert_allclose(plotted(page, "eol", "QT"), eol, atol=1e-6)
    size = (pair["sum_abs_ref"] / pair["count"]).mean("cycle")
    np.testing.assert_allclose(plotted(page, "correlation", "QT"), size, atol=1e-6)
    matrix = page.evaluate("document.getElementById('matrix').data[0].z")
    expected = study.localization().sel(method_name="GCLEV").to_numpy().reshape(8, 8)
    np.testing.assert_allclose(matrix, expected, atol=1e-6)


def test_users_text_stays_text(new_study, page):
    labels = ["=1+1", "</script><img src=x onerror=alert(1)>", "a/b $x^$ <b>&amp;"]
    name = "<script>alert('name')</script>"
    study = new_study(
        cycles=1, name=name, input={"variables": dict(zip(labels, "tqt", strict=True))}
    )
    study.run_stages(with_report=True)
    page.goto((study.output / "report.html").as_uri())
    assert name in page.inner_text(".study")
    assert page.locator("#pick-variable option").all_inner_texts() == labels
    assert page.locator("#by-pair .xtick text").all_text_contents() == labels
    assert study.localization()["variable"].to_numpy().tolist() == labels
    cells = pd.read_csv(study.output / "scores_by_pair.csv")["variable"].unique().tolist()
    assert cells == ["'=1+1", *labels[1:]]


@pytest.mark.parametrize(
    "keys",
    [
        {"levels": [500], "methods": ["SEC"]},
        {"levels": [1000, *np.linspace(LEVELS[-1], LEVELS[0], 70).tolist()]},
    ],
    ids=["one level", "many levels, one of them empty"],
)
@pytest.mark.slow
def test_unusual_studies_draw_every_figure(new_study, page, keys):
    study = new_study(cycles=1, **keys)
    study.deliver(CYCLES[1], forecast(CYCLES[1], shape=(1, 1)))
    study.run_stages(with_report=True)
    page.goto((study.output / "report.html").as_uri())
    page.get_by_label("Reference level").select_option(index=0)
    assert page.locator(".plot").count() == page.locator(".plot.js-plotly-plot").count() > 10
    assert not re.search(r"\b(nan|null|undefined)\b", page.inner_text("main").lower())
    if len(keys["levels"]) > 1:
        assert "No data at this level" in page.inner_text("#figure-3")
        page.get_by_label("Reference level").select_option(index=1)
        page.get_by_label("Method").select_option(label="SINGLE")
        factor = study.localization().sel(method_name="SINGLE", ref_variable="T", variable="T")
        expected = factor.isel(ref_level=1).sortby("level", ascending=False)
        drawn = np.array(plotted(page, "profiles", "SINGLE"), dtype=float)
        np.testing.assert_allclose(drawn, expected, atol=1e-3)
