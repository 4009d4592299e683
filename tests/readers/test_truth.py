"""Finding the nature run's state for a cycle."""

import numpy as np
import pytest
import xarray as xr

from ensloc.readers.inventory import take_inventory
from ensloc.readers.levels import StudyLevels
from ensloc.readers.member_files import describe_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import Pattern
from ensloc.readers.truth import NoTruthError, Truth, TruthError
from support.ensembles import CYCLES, forecast, write


def state(cycle=CYCLES[1]):
    return forecast(cycle).isel(member=0, drop=True)


def truth_of_second_cycle(folder, files):
    for name, dataset in files.items():
        write(dataset, folder / "truth" / name)
    write(forecast(CYCLES[1]), folder / "ensemble.nc")
    options = ReadOptions(path="ensemble.nc", truth="truth/{cycle}_*.nc")
    groups = describe_member_files(Pattern(options.path, folder).find(), CYCLES[1], options)
    ensemble = take_inventory(CYCLES[1], groups)
    truth = Truth(ensemble, options, folder, native=False)
    return truth.read(np.arange(12), StudyLevels.of(ensemble.grid.fixed_levels))


@pytest.mark.parametrize(
    "files",
    [
        {f"{cycle}_a.nc": state(cycle) for cycle in CYCLES},
        {f"{CYCLES[0]}_a.nc": xr.concat(map(state, CYCLES), "time")},
        {f"{cycle}_a.nc": state(cycle).drop_vars("time") for cycle in CYCLES},
        {f"{CYCLES[1]}_{name}.nc": state()[[name]] for name in "tq"},
        {f"{CYCLES[1]}_a.nc": state().isel(lat=slice(None, None, -1))},
    ],
    ids=["a file per time", "one file", "times in names", "a file per variable", "north first"],
)
def test_the_state_at_the_valid_time_is_read(tmp_path, files):
    for field, name in zip(truth_of_second_cycle(tmp_path, files), "tq", strict=True):
        np.testing.assert_array_equal(field, state()[name].data.reshape(1, 4, 12))


@pytest.mark.parametrize(
    ("files", "error", "message"),
    [
        ({}, NoTruthError, "matches nothing"),
        (
            {f"{cycle}_a.nc": state(cycle) for cycle in CYCLES[::2]},
            NoTruthError,
            "times are: 2016-05-29 03:00, 2016-05-30 03:00",
        ),
        ({f"{CYCLES[1]}_{copy}.nc": state() for copy in "ab"}, TruthError, "comes twice"),
        ({f"{CYCLES[1]}_a.nc": forecast(CYCLES[1])}, TruthError, "holds 12 members"),
        ({f"{CYCLES[1]}_a.nc": state().isel(lon=slice(3))}, TruthError, "grid is 3 lat × 3 lon"),
    ],
)
def test_a_truth_that_is_absent_or_does_not_fit(tmp_path, files, error, message):
    with pytest.raises(error, match=message):
        truth_of_second_cycle(tmp_path, files)
