"""Twenty members and forty profiles on SPEEDY, beside an independent prototype of the trials."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support.needs import real_file
from support.studies import StudyFolder

# Its reductions in percent. It drew other stations.
PROTOTYPE = {"RAW": 24.8, "CURRENT": 22.6, "GC": 36.8}


@pytest.mark.slow
def test_the_reductions_and_half_widths_are_the_prototype_s(tmp_path, shared_cluster):
    analysis = {
        "members": 20,
        "observations": {"kind": "profiles", "stations": "stations.csv"},
        "current": {"horizontal_half_width": 1000, "vertical_half_width": 1},
    }
    keys = {"levels": "native", "verify": 2, "methods": ["RAW"], "analysis": analysis}
    study = StudyFolder(tmp_path, cycles=0, cluster=shared_cluster, **keys)
    for file in sorted(real_file("ensembles/speedy").glob("*.nc")):
        forecast = xr.load_dataset(file).isel(level=slice(7), member=slice(100))
        study.deliver(file.stem, forecast)
    columns = pd.MultiIndex.from_product([forecast["lat"].values, forecast["lon"].values])
    stations = columns[np.random.default_rng(1).choice(len(columns), 40, replace=False)]
    stations.to_frame(name=["lat", "lon"]).to_csv(tmp_path / "stations.csv", index=False)
    study.run_stages()

    scores = pd.read_csv(study.output / "analysis.csv", index_col="method")
    for method, reduction in PROTOTYPE.items():
        assert scores["reduction_low"][method] < reduction < scores["reduction_high"][method]
    assert scores["horizontal_half_width"]["GC"] == pytest.approx(4200, rel=0.3)
    assert scores["vertical_half_width"]["GC"] == pytest.approx(3.1, rel=0.4)
