"""What makes no physical sense is refused, while perturbations and toy models are not."""

import numpy as np
import pytest

from ensloc import InputError, open_ensemble
from ensloc.readers import profiles
from support import layouts
from support.ensembles import forecast, write

BACKWARDS = slice(None, None, -1)


def ensemble(**changes):
    """Four members of the hybrid atmosphere. Each change is a function of a variable's values."""
    dataset = layouts.cf_hybrid()["a.nc"]
    noise = np.random.default_rng(1).normal(1, 0.002, (4, *layouts.T.shape))
    for name in "tqu":
        dataset[name] = (
            ("member", *dataset[name].dims),
            dataset[name].data * noise,
            dataset[name].attrs,
        )
    for name, change in changes.items():
        dataset[name] = dataset[name].copy(data=change(dataset[name].data))
    return dataset


def with_pressure_field(values):
    dataset = ensemble().drop_vars("lev")
    return dataset.assign(pres=(("lev", "lat", "lon"), values, layouts.PA))


def unlabelled_grams():
    dataset = ensemble(q=lambda q: 1000 * q)
    dataset["q"].attrs = {"standard_name": "humidity_mixing_ratio"}
    return dataset


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (ensemble(t=lambda t: t - 273.15), r"T \('t'\) is -8\d.* K at 85 hPa.*°C"),
        (ensemble(t=lambda t: t + 273.15), r"T \('t'\) is 56\d.* K .*other units"),
        (ensemble(t=lambda t: np.where(t > 287, -999, t)), "is -999 K .*_FillValue"),
        (ensemble(q=lambda q: 1000 * q), r"Q \('q'\) is 1\d.* kg kg-1 at .*g/kg"),
        (unlabelled_grams(), r"Q \('q'\) is 0\.9.*g/kg"),
        (ensemble(ps=lambda ps: ps / 100), r"surface pressure 'ps' is 9\.\d+ hPa"),
        (ensemble(ps=np.log), "surface pressure.*logarithm"),
        (ensemble(t=lambda t: t[:, BACKWARDS]), r"T is 2[01]\d.\d K at 9.*upside down"),
        (ensemble(q=lambda q: q[:, BACKWARDS]), "Q is .*upside down"),
        (with_pressure_field(100 * layouts.P), "pressure reaches .*pressure_units: Pa"),
        (with_pressure_field(layouts.P / 100), "lowest level is at 9.*hPa were taken as Pa"),
        (with_pressure_field(layouts.P / 10), "lowest level is at 9.*kPa were taken as hPa"),
        (with_pressure_field(np.diff(layouts.EDGES, axis=0)), "no column's.*thickness"),
    ],
)
def test_nonsense_is_refused_unless_the_check_is_off(tmp_path, dataset, message):
    path = write(dataset, tmp_path / "a.nc")
    with pytest.raises(InputError, match=f"{message}.*input.check_values: false"):
        open_ensemble(path, levels="native")
    assert open_ensemble(path, levels="native", check_values=False).sizes["level"] == 8


def without_units(dataset):
    for name in "tq":
        dataset[name].attrs = {}
    return dataset


@pytest.mark.parametrize(
    "dataset",
    [
        ensemble(t=lambda t: t - t.mean(axis=0), q=lambda q: 1e5 * (q - q.mean(axis=0))),
        ensemble(t=lambda t: t - t[0]),
        ensemble(t=lambda t: t - t.mean(axis=0)).isel(member=[0]),
        without_units(ensemble(t=lambda t: t / 30, q=lambda q: 1000 * q)),
        ensemble(t=lambda t: t - layouts.T + 280),
        ensemble(t=lambda t: np.where(layouts.P > 8e4, t - 60, t)),
        ensemble(t=lambda t: np.full_like(t, np.nan)),
    ],
    ids=["anomalies", "from a control", "one", "toy", "isothermal", "inversion", "missing"],
)
def test_what_is_unusual_but_meant_passes(tmp_path, dataset):
    assert open_ensemble(write(dataset, tmp_path / "a.nc"), levels=[500])["T"].ndim == 4


def test_the_check_reads_a_few_columns_of_one_member(tmp_path, monkeypatch):
    shapes, really_read = [], profiles.read_columns

    def noting(*arguments):
        values = really_read(*arguments)
        shapes.append(values.shape)
        return values

    monkeypatch.setattr(profiles, "read_columns", noting)
    open_ensemble(write(forecast(members=3, shape=(40, 50)), tmp_path / "a.nc"))
    assert shapes == [(1, 4, 1), (1, 4, 1024), (1, 4, 1024)]
