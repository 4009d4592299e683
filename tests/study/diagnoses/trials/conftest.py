import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from support.ensembles import CYCLES
from support.studies import StudyFolder

LEVELS = [850.0, 600.0, 400.0]
DEGREES = np.arange(10.0)


def smooth_states(seed, count):
    """Synthetic T and U, whose correlations are Gaussian with a length of 1.7 degrees."""
    noise = np.random.default_rng(seed).normal(size=(2, count, len(LEVELS), 22, 22))
    values = 8 * gaussian_filter(noise, (0, 0, 0.7, 1.2, 1.2))[..., 6:16, 6:16].astype("f4")
    dims = "member", "level", "lat", "lon"
    return xr.Dataset(
        {"t": (dims, 280 + values[0], {"units": "K"}), "u": (dims, values[1], {"units": "m s-1"})},
        {
            "member": np.arange(count),
            "level": ("level", LEVELS, {"units": "hPa"}),
            "lat": ("lat", DEGREES, {"units": "degrees_north"}),
            "lon": ("lon", DEGREES, {"units": "degrees_east"}),
        },
    )


@pytest.fixture(scope="session")
def trial_study(shared_cluster):
    """Builds a study of ten members, with a truth that is drawn like them in `truth/`."""

    def build(folder, cycles=4, change=lambda states: states, **keys):
        keys = {"methods": ["RAW", "GC"], "analysis": {}} | keys
        study = StudyFolder(folder, cycles=0, cluster=shared_cluster, **keys)
        study.set(input={"variables": {"T": "t", "U": "u"}})
        (study.folder / "truth").mkdir()
        for seed, cycle in enumerate(CYCLES[:cycles]):
            states = change(smooth_states(seed, 11))
            study.deliver(cycle, states.isel(member=slice(10)))
            states.isel(member=10, drop=True).to_netcdf(study.folder / "truth" / f"{cycle}.nc")
        return study

    return build
