"""`ensloc init` on real files and on the usual ways to name files."""

import json
import subprocess
from datetime import timedelta
from itertools import product

import numpy as np
import pytest

from ensloc import InputError, open_ensemble
from ensloc.study.drafting.inspection import inspect_files
from ensloc.study.drafting.text import study_file, summary
from ensloc.study.settings import load_study
from support.ensembles import CYCLES, forecast, write, write_members
from support.models import perturbed_copies, run_stages
from support.needs import grib_library, real_file
from support.studies import ENSLOC

pytestmark = pytest.mark.usefixtures("few_trials")


def drafted(folder, paths, **more):
    found = inspect_files([str(path) for path in paths])
    file = folder / "study.yaml"
    lines = [f"{key}: {json.dumps(value)}\n" for key, value in more.items()]
    small_trials = "  patch_observations: 320\n  observations:"
    file.write_text(study_file(found).replace("  observations:", small_trials) + "".join(lines))
    return file, summary(found)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("{day}{hour}/mem{m:03d}.nc", "{cycle}/mem{member}.nc"),
        ("exp2/{day}T{hour}00_v3_e{m}", "exp2/{cycle}_v3_e{member}"),
        (
            "gefs.{day}/{hour}/gep{m:02d}.t{hour}z.f003",
            "gefs.{cycle:%Y%m%d}/{cycle:%H}/gep{member}.t{cycle:%H}z.f003",
        ),
        ("{day}{hour}/m{m}/{variable}_{m:02d}.nc", "{cycle}/m{member}/*_{member}.nc"),
        ("{day}{hour}/{word}.nc", "{cycle}/{member}.nc"),
        ("{day}{hour}/{variable}{m:02d}.nc", "{cycle}/*{member}.nc"),
        ("{day}{hour}/[exp-2]/m{m}.nc", "{cycle}/[exp-2]/m{member}.nc"),
        ('ä "b" [c] {{d}}/{day}{hour}/x*{m}.nc', 'ä "b" [c] {d}/{cycle}/x[*]{member}.nc'),
    ],
)
def test_the_pattern_is_worked_out_from_the_names(tmp_path, name, pattern):
    paths = set()
    for cycle in CYCLES[1:3]:
        source = forecast(cycle, members=5)
        for m, word in enumerate(["ctl", "p1", "red_fox", "n-1", "z"], 1):
            for variable in "tq" if "{variable}" in name else "t":
                path = name.format(
                    day=cycle[:8], hour=cycle[9:11], m=m, word=word, variable=variable
                )
                paths.add(write(source[[variable]].sel(member=m, drop=True), tmp_path / path))
    file, said = drafted(tmp_path, paths)
    assert load_study(file).input.path == f"{tmp_path}/{pattern}"
    assert (said["Members"], said["Cycles"]) == ("5", "2: 2016-05-29 15:00, 2016-05-30 03:00")


def test_one_member_stands_for_its_siblings_and_a_stranger_is_none(tmp_path):
    write_members(forecast(members=5), tmp_path / "2001-01-01_trial")
    write(forecast().mean("member"), tmp_path / "2001-01-01_trial/memold.nc")
    file, said = drafted(tmp_path, [tmp_path / "2001-01-01_trial/mem002.nc"])
    assert load_study(file).input.path == f"{tmp_path}/2001-01-01_trial/mem{{member:d}}.nc"
    assert said["Files"].startswith("5, of which 4 were not given")


def test_means_spreads_and_other_files_in_the_folder_are_no_members(tmp_path):
    for name in ("gec00", "gep01", "gep02", "gep03", "gep04", "geavg", "gespr"):
        write(forecast().isel(member=0, drop=True), tmp_path / f"data/{name}.f006")
    (tmp_path / "data/namelist.input").write_text("&time_control")
    for paths in ([tmp_path / "data"], tmp_path.glob("data/ge[cp]*")):
        assert drafted(tmp_path, paths)[1]["Members"] == "5"
    with pytest.raises(InputError, match=r"geavg\.f006 is named like a statistic"):
        open_ensemble(tmp_path / "data/*.f006")


def write_leads(folder, name, has_start, starts=CYCLES[:2]):
    """A file for each member and for the lead times 0, 6 and 12 hours. Returns those of 12."""
    last = []
    for start, hours in product(starts, (0, 6, 12)):
        source = forecast(start, members=5)
        begun = source["time"].assign_attrs(standard_name="forecast_reference_time").variable
        source = source.assign_coords(time=source["time"] + np.timedelta64(hours, "h"))
        valid = f"{source['time'].dt.strftime('%Y-%m-%d_%H:00:00').item()}"
        for m in range(1, 6):
            own = source.sel(member=m, drop=True).assign_coords(
                {"start": begun} if has_start else {}
            )
            path = write(own, folder / name.format(start=start, m=m, valid=valid, hours=hours))
            last += [path] * (hours == 12)
    return last


@pytest.mark.parametrize(
    ("name", "has_start"),
    [("{start}/mem{m}/out_{valid}", True), ("{start}/mem{m}_f{hours:02d}.nc", False)],
)
def test_lead_times_are_never_made_cycles_or_members(tmp_path, name, has_start):
    last = write_leads(tmp_path / "data", name, has_start)
    for paths, lead in (([tmp_path / "data"], 6), (last, 12), (last[:5], 12)):
        study = load_study(drafted(tmp_path, paths)[0])
        opened = open_ensemble(study.input.path, lead=study.input.lead)
        assert (opened.sizes["cycle"], opened.sizes["member"]) == (2, 5)
        assert study.input.lead == timedelta(hours=lead) or study.input.path.endswith("f12.nc")
    for path in last[5:]:
        path.unlink()
    with pytest.raises(InputError, match="no lead time of 12h"):
        open_ensemble(
            tmp_path / "data/{cycle}" / ("mem{member}/*" if has_start else "mem{member}_*"),
            lead="12h",
        )


def test_one_forecast_stays_one_cycle(tmp_path):
    write_leads(tmp_path / "data", "mem{m}/out_{valid}", True, CYCLES[:1])
    assert drafted(tmp_path, [tmp_path / "data"])[1]["Cycles"] == "1: 2016-05-29 03:00"
    with pytest.raises(InputError, match="its lead time is 6h, not 0h"):
        open_ensemble(tmp_path / "data/mem{member}/out_{cycle}")


def test_two_sets_of_members_are_not_merged(tmp_path):
    for stage in ("preassim", "analysis"):
        write_members(forecast(members=5), tmp_path / "data", stage + "_member_{:04d}.nc")
    with pytest.raises(InputError, match="comes twice"):
        drafted(tmp_path, [tmp_path / "data"])
    for day in (20160521, 20160522):
        write_members(
            forecast(members=5).drop_vars("time"), tmp_path / "days", f"fc_{day}_{{:02d}}.nc"
        )
    said = drafted(tmp_path, [tmp_path / "days"])[1]
    assert (said["Members"], said["Cycles"][0]) == ("5", "2")


def test_the_command_keeps_the_summary_out_of_the_study_file(tmp_path):
    write_members(forecast(), tmp_path / "Größe")
    command = [*ENSLOC, "init", "Größe"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    (tmp_path / "study.yaml").write_bytes(done.stdout)
    assert load_study(tmp_path / "study.yaml").input.path == f"{tmp_path}/Größe/mem{{member}}.nc"
    assert b"Members     12\n" in done.stderr
    failed = subprocess.run([*command, "nothing"], cwd=tmp_path, capture_output=True, text=True)
    assert (failed.returncode, failed.stdout) == (2, "")
    assert "There is no file" in failed.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "era5_eda.nc",
        "meps_lagged_60mem.nc",
        "meps_10mem.nc",
        "ncar_ens_OUN_10mem.nc",
        "speedy",
        "era5-levels-members.grib",
    ],
)
def test_real_ensembles_run_as_drafted(tmp_path, shared_cluster, name):
    if "grib" in name:
        grib_library()
    path = real_file(f"ensembles/{name}")
    file, _ = drafted(tmp_path, [path], cluster=shared_cluster, window=1, methods=["RAW", "SINGLE"])
    assert 0 < run_stages(file).scores["rmsd"].min() < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "variables"),
    [
        ("wrfout.nc", "WRF", "TQUV"),
        ("caminput.nc", "CAM", "TQUV"),
        ("icon_cells.nc", "ICON", "TQUV"),
        ("era5_new_cds.nc", "ECMWF", "TUV"),
        ("forecast_ml.grib", "GRIB", "TQUV"),
        ("gfs.grib2", "GRIB", "TQUV"),
    ],
)
def test_perturbed_copies_run_as_drafted(tmp_path, shared_cluster, name, model, variables):
    def some_levels(get):
        return get("level") % (16 if get("typeOfLevel") == "hybrid" else 250) == (
            get("typeOfLevel") == "hybrid"
        )

    paths = perturbed_copies(name, tmp_path / "data", keep=some_levels)
    with pytest.raises(InputError, match=r"1 member a cycle.*at least 5"):
        drafted(tmp_path, [real_file(f"layouts/{name}")])
    file, said = drafted(
        tmp_path, paths, cluster=shared_cluster, window=1, methods=["RAW", "SINGLE"]
    )
    findings = run_stages(file)
    assert (said["Model"], "".join(findings.localization["variable"].data)) == (model, variables)
    (provenance,) = tmp_path.glob("results/cycles/*/provenance.json")
    derived = json.loads(provenance.read_text())["derived"]
    assert ("from relative humidity" in derived.get("Q", "")) == (name == "gfs.grib2")


@pytest.mark.slow
def test_meps_goes_on_without_the_members_that_are_missing_at_one_time(tmp_path, shared_cluster):
    paths = perturbed_copies("meps_hybrid.nc", tmp_path / "data", members=4)
    file, said = drafted(tmp_path, paths, cluster=shared_cluster, sampling={"size": 4})
    assert (said["Model"], said["Members"]) == ("MEPS/AROME", "12")
    with pytest.raises(InputError, match=r"member 2 is missing everywhere.*min_members: 8"):
        run_stages(file)
    file.write_text(file.read_text().replace("  # members: 12", "  min_members: 8"))
    findings = run_stages(file)
    assert findings.results["20170522T0700"].members == [0, 1, 3, 4, 6, 7, 9, 10]


def test_a_file_without_the_usual_variables_says_what_it_has():
    grib_library()
    with pytest.raises(InputError, match=r"input\.variables.*it has: z\."):
        inspect_files([str(real_file("ensembles/z500_ens_nb.grib"))])
