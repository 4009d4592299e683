import cloudpickle
import numpy as np
import pytest
import xarray as xr

from ensloc.readers.observations import read_observations
from ensloc.twin.store.output import ExperimentOutput
from support import twins
from support.twins import LEVELS, ExperimentFolder, ToyAtmosphere

cloudpickle.register_pickle_by_value(twins)  # the workers cannot import the tests

SHORT = {"warm_up": 40, "spin_up": 0, "verification": 4, "seeds": 1, "training_seeds": 1}


def tables_of(experiment):
    files = sorted(experiment.output.glob("priors/observations/observations_*.nc"))
    return [read_observations([file]) for file in files]


@pytest.mark.slow
def test_a_ring_writes_a_table_for_each_cycle(tmp_path):
    experiment = ExperimentFolder(
        tmp_path,
        methods=["GC"],
        observations={"every": 2, "error_variance": 0.25},
        gc={"half_widths": 6},
        reference={"members": 40},
        periods=SHORT | {"training": 24, "snapshots": 12, "reference": 4, "climate_interval": 10},
    )
    record = experiment.run_stages()
    assert "write_observations" not in record.request  # or older outputs would be out of date
    scores = experiment.table()["rmse"]
    experiment.assert_that_analyses_improve()

    experiment.set(write_observations=True)
    assert experiment.run_stages().computed == 1
    assert experiment.table()["rmse"].equals(scores)
    tables = tables_of(experiment)
    assert len(tables) == 12
    assert tables[0].prior.shape == (20, 20)
    assert tables[0].ring_length == 40
    np.testing.assert_allclose(tables[0].longitude, np.arange(0, 360, 18))
    # A filter that follows the truth misses the observations by their error and its spread.
    departures = np.array([table.value - table.prior.mean(axis=1) for table in tables])
    expected = np.array([table.error**2 + table.prior.var(axis=1) for table in tables])
    assert 0.5 < np.mean(departures**2) / expected.mean() < 2

    file = next(experiment.output.glob("priors/observations/*.nc"))
    written = file.stat().st_mtime_ns
    experiment.run_stages()
    assert file.stat().st_mtime_ns == written
    file.unlink()
    assert ExperimentOutput(experiment.output).record() is None


@pytest.mark.slow
def test_a_globes_tables_agree_with_its_states(tmp_path):
    experiment = ExperimentFolder(
        tmp_path,
        methods=["GC"],
        members=8,
        observations={"kind": "radiosondes", "stations": 30, "errors": {"T": 1, "U": 2}},
        gc={"half_widths": 3000},
        # From the climate, so few stations would not find the truth in so few cycles.
        periods=SHORT | {"warm_up": 2, "first_error": 0.3, "training": 4, "climate_interval": 2},
        write_priors=True,
        write_observations=True,
    )
    experiment.run_stages(model=ToyAtmosphere())
    experiment.assert_that_analyses_improve()
    table = tables_of(experiment)[-1]
    ensemble = xr.load_dataset(max(experiment.output.glob("priors/data/ensemble_*.nc")))
    assert (table.time == ensemble["time"].values).all()
    assert set(np.unique_counts(table.station).counts) == {2 * len(LEVELS)}
    for row in range(0, len(table), 7):
        name = table.type_names[table.type[row]]
        place = {"latitude": table.latitude[row], "longitude": table.longitude[row]}
        members = ensemble[name].sel(**place, level=table.vertical[row])
        np.testing.assert_array_equal(table.prior[row], members)
        assert table.error[row] == {"T": 1, "U": 2}[name]
