import numpy as np
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar

from ensloc import InputError, column_statistics, eol
from support.ensembles import columns
from support.oracle import samples


@pytest.mark.parametrize("grouping", ["single", "self", "all"])
def test_the_closed_form_is_what_brents_method_finds(grouping):
    ensemble = columns(30, 3, 4, variables="TUQ")
    statistics = column_statistics(ensemble, size=5)
    pairs = [sample[2:] for sample in samples(ensemble, statistics["subsample_members"])]
    r, truth = np.reshape(pairs, (-1, 2, 3, 3, 3, 3)).swapaxes(0, 1)
    found = eol(statistics, grouping).to_numpy()
    for a, i, b, j in np.ndindex(found.shape):
        group = {
            "single": np.outer(np.arange(3) == a, np.arange(3) == b),
            "self": np.eye(3, dtype=bool) == (a == b),
            "all": np.ones((3, 3), dtype=bool),
        }[grouping]
        x, y = (values[:, :, i, :, j][:, group] for values in (r, truth))
        best = minimize_scalar(lambda f, x=x, y=y: np.linalg.norm(f * x - y), method="brent").x
        assert found[a, i, b, j] == pytest.approx(max(best, 0), abs=1e-5)


def test_negative_factors_become_zero_and_large_ones_stay():
    statistics = column_statistics(columns(), size=5)
    for factor, expected in ((-0.5, 0), (1.5, 1.5)):
        changed = statistics.assign(sum_r_ref=factor * statistics["sum_r2"])
        np.testing.assert_allclose(eol(changed), expected)


@pytest.mark.parametrize(("reference", "lift"), [("full", 24 / 49), ("held-out", 0)])
def test_a_subsample_inside_its_reference_lifts_an_uncorrelated_pair(reference, lift):
    noise = np.random.default_rng(0).standard_normal((50, 2, 40_000))
    ensemble = xr.Dataset({"T": (("member", "level", "x"), noise)})
    factor = eol(column_statistics(ensemble, size=25, reference=reference))
    assert factor[0, 0, 0, 1] == pytest.approx(lift, abs=0.03)


def test_concatenated_cycles_are_pooled():
    first, second = columns(seed=1), columns(seed=2)
    cycles = [column_statistics(each, size=5) for each in (first, second)]
    together = column_statistics(xr.concat([first, second], "column"), size=5)
    xr.testing.assert_allclose(eol(xr.concat(cycles, "cycle", data_vars="all")), eol(together))


def test_bad_arguments():
    with pytest.raises(InputError, match="'self'"):
        eol(column_statistics(columns()), "slef")
    with pytest.raises(InputError, match="column_statistics"):
        eol(columns())
