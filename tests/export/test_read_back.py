"""Read each format as its system does, rebuild the system's taper, and compare it with ours."""

import csv
import re

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from ruamel.yaml import YAML

from ensloc.export.systems.nicas import vertical_root
from ensloc.export.systems.recursive_filter import filter_root
from support.exports import (
    LEVELS,
    ODD_NAME,
    gaspari_cohn,
    printed_score,
    run_reader,
    separation,
)
from support.needs import real_file

pytestmark = pytest.mark.xdist_group("export")

DISTANCE = separation(LEVELS)
MODEL = np.array([200, 240, 300, 400, 450, 500, 650, 700, 800, 900, 950.0])  # top first
SHARED = np.flatnonzero(np.isin(MODEL, LEVELS))[::-1]  # the study's levels among them
ROUNDED = 0.051  # a score is printed with one decimal


def commas(values):
    return ",".join(map(str, values))


def m15_support(study):
    """In km, by level from the surface."""
    return xr.load_dataset(study.output / "m15.nc")["horizontal_support"].median("variable").values


def test_netcdf_holds_the_method_its_root_and_the_leading_modes(study, tmp_path):
    said = study.export("netcdf", tmp_path / "a.nc", "--method", "single-psd", "--variance", 0.8)
    exported = xr.load_dataset(tmp_path / "a.nc")
    ours = study.factor("SINGLE-PSD")
    assert_allclose(exported["localization"], ours, atol=1e-12)
    assert (exported.study, exported.method, exported.ensemble_size) == (ODD_NAME, "SINGLE-PSD", 10)

    whole, truncated = (
        np.einsum("kvl,kwm->vlwm", *[exported[name].to_numpy()] * 2)
        for name in ("square_root", "truncated_square_root")
    )
    assert_allclose(whole, ours, atol=1e-8)
    assert_allclose(np.einsum("vlvl->vl", truncated), 1)
    kept = np.cumsum(np.linalg.eigvalsh(ours.reshape(24, 24))[::-1]) / 24
    count = exported.sizes["leading_mode"]
    assert kept[count - 2] < 0.8 <= kept[count - 1]
    assert f"{100 * kept[count - 1]:.1f} % of the variance in {count} modes" in said
    assert_allclose(printed_score(said, "truncated"), study.reduction(truncated), atol=ROUNDED)
    in_table = study.scores()["reduction_percent"]["SINGLE-PSD"]
    assert_allclose(printed_score(said), in_table, atol=ROUNDED)


def test_netcdf_holds_a_tapers_lengths_and_amplitudes(study, tmp_path):
    said = study.export("netcdf", tmp_path / "a.nc", "--method", "TAPER-EXP")
    exported = xr.load_dataset(tmp_path / "a.nc")
    distance = abs(np.log(exported["ref_level"] / exported["level"]))
    rebuilt = exported["taper_amplitude"] * np.exp(-distance / exported["taper_length"])
    assert_allclose(rebuilt, study.factor("TAPER-EXP"), atol=1e-12)
    assert "not symmetric" in said
    assert "square_root" not in exported


@pytest.mark.parametrize("diagonal", ["unit", "own"])
@pytest.mark.parametrize("method", ["ALL", "DWD", "SINGLE"])
def test_a_repaired_matrix_is_still_valid_on_the_models_levels(study, tmp_path, method, diagonal):
    options = "--method", method, "--repair", diagonal, "--levels", commas(MODEL)
    study.export("netcdf", tmp_path / "a.nc", *options)
    exported = xr.load_dataset(tmp_path / "a.nc")["localization"]
    matrix = exported.to_numpy().reshape(33, 33)
    assert_allclose(exported["level"], MODEL)
    assert_allclose(matrix, matrix.T, atol=1e-14)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10
    diagonal_of_method = np.einsum("vlvl->vl", study.factor(method))[0, ::-1]
    expected = 1
    if diagonal == "own":
        expected = np.interp(np.log(MODEL), np.log(LEVELS[::-1]), diagonal_of_method)
    assert_allclose(np.diag(matrix).reshape(3, -1) / expected, 1, atol=1e-12)


def test_csv_names_every_pair(study, tmp_path):
    study.export("csv", tmp_path / "a.csv", "--method", "GCLEV")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    rebuilt = np.full((3, 8, 3, 8), np.nan)
    for row in rows:
        variables = ["TQU".index(row[name]) for name in ("ref_variable", "variable")]
        levels = [LEVELS.tolist().index(float(row[name])) for name in ("ref_level", "level")]
        rebuilt[variables[0], levels[0], variables[1], levels[1]] = row["localization"]
    assert_allclose(rebuilt, study.factor("GCLEV"), atol=1e-12)
    headers = {(row["study"], row["method"], row["ensemble_size"]) for row in rows}
    assert headers == {(f"'{ODD_NAME}", "GCLEV", "10")}


def saber_reads(yaml_file):
    """The block's settings, and the leading modes with each level's variance restored."""
    (block,) = YAML(typ="safe").load(yaml_file)["saber outer blocks"]
    assert block["saber block name"] == "mo_vertical_localization"
    data = block["localization data"]
    with netCDF4.Dataset(data["localization matrix file name"]) as file:
        variable = file[data["localization field name in file"]]
        assert (variable.name, variable.dtype) == ("Lv", np.float64)
        matrix = np.array(variable[:])
    assert_allclose(np.diag(matrix), 1, atol=1e-6)
    values, vectors = np.linalg.eigh(matrix)
    assert values[0] > -1e-10
    modes = block["number of vertical modes"]
    assert 1 < modes <= len(matrix)
    root = vectors[:, -modes:] * np.sqrt(values[-modes:])
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return block, root @ root.T


def test_saber_rebuilds_a_valid_taper_on_the_models_levels(study, tmp_path):
    output = tmp_path / 'a: "b" #.nc'
    options = "--method", "GC", "--variance", 1, "--levels", commas(MODEL), "--name", "T=no"
    study.export("saber", output, *options)
    block, taper = saber_reads(output.with_name(f"{output.name}.yaml"))
    assert block["active variables"] == ["no", "Q", "U"]
    assert_allclose(taper[np.ix_(SHARED, SHARED)], study.factor("GC")[0, :, 0], atol=1e-6)
    # A level between two of the study's is their blend, with unit variance.
    upper = taper[0]
    lower = taper[2]
    share = np.log(240 / 200) / np.log(300 / 200)
    variance = (1 - share) ** 2 + share**2 + 2 * share * (1 - share) * taper[0, 2]
    assert_allclose(taper[1], ((1 - share) * upper + share * lower) / variance**0.5, atol=1e-9)


def test_saber_scores_the_truncated_matrix(study, tmp_path):
    said = study.export("saber", tmp_path / "Lv.nc", "--variance", 0.7)
    block, taper = saber_reads(tmp_path / "Lv.nc.yaml")
    assert block["number of vertical modes"] < len(LEVELS)
    alone = np.einsum("vw,lm->vlwm", np.eye(3), taper)
    for use, factor in {
        "with the variables duplicated": taper,
        "with the block alone": alone,
    }.items():
        assert_allclose(printed_score(said, use), study.reduction(factor), atol=ROUNDED)


def bump_reads(file, coordinate):
    settings = YAML(typ="safe").load(file)["saber central block"]["calibration"]
    assert settings["drivers"] == {"multivariate strategy": "duplicated", "compute nicas": True}
    assert settings["nicas"]["resolution"] == 8
    assert settings["nicas"]["explicit length-scales"] is True
    (horizontal,), (vertical,) = (
        settings["nicas"][f"{direction} length-scale"] for direction in ("horizontal", "vertical")
    )
    assert horizontal["groups"] == vertical["groups"] == ["common"]
    root = vertical_root(coordinate, np.array(vertical["profile"]))
    return horizontal["profile"], root @ root.T


def test_bump_takes_supports_from_the_top(study, tmp_path):
    said = study.export("bump", tmp_path / "a.yaml", "--method", "GC")
    metres, taper = bump_reads(tmp_path / "a.yaml", np.log(LEVELS[::-1]))
    assert_allclose(metres, 948.683 * m15_support(study)[::-1], rtol=1e-5)
    assert printed_score(said) > 0.98 * study.scores()["reduction_percent"]["GC"]
    assert_allclose(printed_score(said), study.reduction(taper[::-1, ::-1]), atol=ROUNDED)


def test_bump_in_the_models_own_order_and_coordinate(study, tmp_path):
    levels = MODEL[::-1]
    km = np.arange(100, 111)
    height = 7500 * np.log(1000 / levels)
    (tmp_path / "levels").write_text("# hPa\n" + "\n".join(map(str, levels)))
    options = "--vertical-coordinate", commas(height), "--horizontal-length", commas(km)
    said = study.export("bump", tmp_path / "a.yaml", "--levels", tmp_path / "levels", *options)
    metres, taper = bump_reads(tmp_path / "a.yaml", height)
    assert_allclose(metres, 3464.10 * km, rtol=1e-5)
    on_study_levels = taper[::-1, ::-1][np.ix_(SHARED, SHARED)]
    assert_allclose(printed_score(said), study.reduction(on_study_levels), atol=ROUNDED)
    assert printed_score(said) > 0.95 * study.scores()["reduction_percent"]["GC"]


def dart_reads(fortran, folder):
    """The horizontal half-width in km, the vertical taper, the impacts, and whether SEC is on."""
    ((cutoff, normalization, sec, *flags, table),) = run_reader(
        fortran, "dart", folder / "localization.nml"
    )
    assert flags[1:] == ["F", "1"]  # distances are 3-D, and the taper is GC
    rows = run_reader(fortran, "impact", folder / table) if flags[0] == "T" else []
    impacts = {(a, b): float(value) for a, b, value in rows}
    taper = gaspari_cohn(DISTANCE / float(normalization) / float(cutoff))
    return 6371 * float(cutoff), taper, impacts, sec == "T"


@pytest.mark.parametrize("method", ["GC", "SEC+GC"])
def test_dart_rebuilds_gaspari_cohn(study, fortran, tmp_path, method):
    said = study.export("dart", tmp_path, "--method", method)
    km, taper, impacts, has_sec = dart_reads(fortran, tmp_path)
    assert_allclose(km, np.median(m15_support(study)) / 2, rtol=1e-5)
    assert_allclose(taper, study.factor(method)[0, :, 0], atol=1e-5)
    assert not impacts  # so the table is off, and identity observations work
    assert has_sec == (method == "SEC+GC")
    assert_allclose(printed_score(said), study.reduction(taper, has_sec), atol=ROUNDED)


def test_darts_impacts_bring_it_nearer_to_the_eol(study, fortran, tmp_path):
    names = "T=ACARS_TEMPERATURE,aircraft_temperature", "Q=QTY_VAPOR_MIXING_RATIO"
    said = study.export("dart", tmp_path, "--method", "SINGLE", *(f"--name={n}" for n in names))
    _, taper, impacts, _ = dart_reads(fortran, tmp_path)
    types = "AIRCRAFT_TEMPERATURE", "RADIOSONDE_SPECIFIC_HUMIDITY", "RADIOSONDE_U_WIND_COMPONENT"
    quantities = "QTY_TEMPERATURE", "QTY_VAPOR_MIXING_RATIO", "QTY_U_WIND_COMPONENT"
    table = [[impacts[kind, quantity] for quantity in quantities] for kind in types]
    assert len(impacts) == (2 + 4 + 5) * (2 + 1 + 1)
    score = study.reduction(np.einsum("vw,lm->vlwm", table, taper))
    assert_allclose(printed_score(said), score, atol=ROUNDED)
    assert score > study.scores()["reduction_percent"]["GC"]
    assert table[1][2] < table[0][1] < 1  # Q and U are related only through T


def test_darts_sec_table_is_laid_out_like_its_own_for_any_size(study, tmp_path):
    study.export("dart", tmp_path, "--sec-size", 1000)
    name = "sampling_error_correction_table.nc"
    theirs = netCDF4.Dataset(real_file(f"reference/{name}"))
    with theirs, netCDF4.Dataset(tmp_path / name) as ours:
        assert ours.data_model == theirs.data_model
        assert ours.dimensions["ens_sizes"].isunlimited()
        assert ours["ens_sizes"][:].tolist() == [*theirs["ens_sizes"][1:].tolist(), 1000]
        assert ours.num_samples == theirs.num_samples  # or gen_sampling_err_table refuses it
        for name, noise in {"count": 5000, "true_corr_mean": 0.002, "alpha": 0.004}.items():
            assert ours[name].dimensions == theirs[name].dimensions
            assert ours[name].dtype == theirs[name].dtype
            assert_allclose(ours[name][6:-1], theirs[name][7:], atol=noise)
        assert_allclose(ours["true_corr_mean"][-1], np.linspace(-0.995, 0.995, 200), atol=0.002)


def hybens_info(fortran, file):
    """Horizontal and vertical lengths. Both programs must read the same."""
    envar, enkf = (np.array(run_reader(fortran, kind, file), float) for kind in ("envar", "enkf"))
    np.testing.assert_array_equal(envar, enkf)
    assert (envar[:, 1] < 0).all()
    assert (envar[:, 2:] == [0, 1]).all()
    return envar[:, 0], -envar[:, 1]


def test_gsi_envar_takes_daley_lengths(study, fortran, tmp_path):
    said = study.export("gsi", tmp_path, "--method", "GC")
    km, length = hybens_info(fortran, tmp_path / "hybens_info")
    assert_allclose(km, m15_support(study) / 3.651, atol=0.1)
    root = filter_root(length / abs(np.gradient(np.log(LEVELS))))
    taper = root @ root.T
    assert printed_score(said, "in EnVar") > 0.98 * study.scores()["reduction_percent"]["GC"]
    assert_allclose(printed_score(said, "in EnVar"), study.reduction(taper), atol=ROUNDED)


def test_gsi_enkf_takes_the_models_levels_from_the_surface(study, fortran, tmp_path):
    km = np.arange(100, 111)
    options = "--method", "GCLEV", "--levels", commas(MODEL), "--horizontal-length", commas(km)
    said = study.export("gsi", tmp_path, *options)
    horizontal, vertical = hybens_info(fortran, tmp_path / "hybens_info.enkf")
    support = np.sqrt(2 / 0.15) * horizontal  # as enkf/read_locinfo.f90 has both
    depth = np.sqrt(1 / 0.15) * vertical
    assert_allclose(support[::-1], 3.651 * km, atol=0.2)
    taper = gaspari_cohn(2 * DISTANCE / depth[::-1][SHARED, np.newaxis])
    assert_allclose(taper, study.factor("GCLEV")[0, :, 0], atol=0.02)
    assert_allclose(printed_score(said, "in the EnKF"), study.reduction(taper), atol=ROUNDED)


@pytest.mark.parametrize("variance", [0.8, 1])
def test_gsi_modes_keep_the_whole_variance(study, fortran, tmp_path, variance):
    said = study.export("gsi", tmp_path, "--method", "GC", "--variance", variance)
    (count, kept, _), *rows = run_reader(fortran, "modes", tmp_path / "vlocal_eig.dat", "8")
    eigenvalues, modes = np.split(np.array(rows, float), [1], axis=1)
    values, vectors = np.linalg.eigh(study.factor("GC")[0, :, 0])
    values = values[::-1][: int(count)]
    vectors = vectors[:, ::-1][:, : int(count)]
    assert_allclose(eigenvalues[:, 0], values, atol=1e-6)
    assert_allclose(float(kept), values.sum() / 8, atol=1e-6)
    assert float(kept) >= variance
    assert (len(modes) < 8) == (variance < 1)
    taper = modes.T @ modes
    assert_allclose(taper, vectors * values @ vectors.T * 8 / values.sum(), atol=1e-6)
    assert_allclose(printed_score(said, "with vlocal"), study.reduction(taper), atol=ROUNDED)


def test_no_localization_still_fits_gsis_columns(study, fortran, tmp_path):
    study.export("gsi", tmp_path, "--method", "RAW", "--horizontal-length", 99999)
    km, length = hybens_info(fortran, tmp_path / "hybens_info.enkf")
    assert_allclose(km, 99999, rtol=1e-4)
    assert gaspari_cohn(2 * DISTANCE.max() / (length / 0.388)).min() > 0.99


def test_scale_letkf_takes_daley_lengths(study, fortran, tmp_path):
    said = study.export("scale-letkf", tmp_path / "a.nml", "--method", "GC")
    metres, ln_p = np.array(run_reader(fortran, "scale", tmp_path / "a.nml"), float)
    assert_allclose(metres[0], 1000 * np.median(m15_support(study)) / 3.65148, rtol=1e-5)
    assert (metres[1:] == -1).all()
    assert ln_p[21] == 1000  # the radar's, in metres
    taper = np.exp(-((DISTANCE / ln_p[0]) ** 2) / 2) * (3.6515 * ln_p[0] >= DISTANCE)
    assert_allclose(taper, study.factor("GC")[0, :, 0], atol=0.03)
    assert_allclose(printed_score(said), study.reduction(taper), atol=ROUNDED)
    assert "Method GC, for 10 members" in (tmp_path / "a.nml").read_text("ascii")


@pytest.mark.parametrize(
    ("to", "key"),
    [
        ("gsi-enkf", "lnsigcutoffsattr = "),
        ("jedi-letkf", "vertical lengthscale: "),
        ("pdaf", r"\.0, "),
    ],
)
def test_a_filter_without_trials_gets_the_support_of_gaspari_cohn(study, tmp_path, to, key):
    said = study.export(to, tmp_path / "a", "--method", "GC", "--horizontal-length", 547.723)
    support = float(re.findall(rf"{key}([\d.]+)[,\s](?!\s\d)", (tmp_path / "a").read_text())[-1])
    taper = gaspari_cohn(2 * DISTANCE / support)
    assert_allclose(taper, study.factor("GC")[0, :, 0], atol=1e-3)
    assert_allclose(printed_score(said), study.reduction(taper), atol=ROUNDED)
