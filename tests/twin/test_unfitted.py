import pytest

from support.twins import ExperimentFolder


@pytest.mark.slow
def test_corrections_without_a_fit_cycle_on_a_ring(tmp_path, shared_cluster):
    periods = {"warm_up": 20, "spin_up": 5, "training": 20, "verification": 20}
    periods |= {"seeds": 1, "training_seeds": 1, "climate_interval": 5}
    experiment = ExperimentFolder(
        tmp_path,
        cluster=shared_cluster,
        members=20,
        widen=False,
        methods=["THRESHOLD", "LEDOIT-WOLF"],
        gc={"half_widths": [6]},
        inflation={"fixed": [1.05], "adaptive": []},
        periods=periods,
    )
    experiment.run_stages()
    assert not experiment.records("fit")
    experiment.assert_that_analyses_improve()

    # One keeps a point's correlation with itself and few far ones, the other a part of all.
    thresholded = experiment.applied("THRESHOLD").to_numpy().ravel()
    shrunk = experiment.applied("LEDOIT-WOLF").to_numpy().ravel()
    assert thresholded.max() > 0.95
    assert 0 < thresholded.mean() < 0.7
    assert 0.05 < shrunk.min() <= shrunk.mean() < 0.95
