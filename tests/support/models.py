"""Ensembles made of perturbed copies of the real single forecasts, and a run without Prefect."""

import shutil
from contextlib import closing

import netCDF4
import numpy as np

from ensloc.study.evaluation.evaluate import evaluate
from ensloc.study.report.write import report
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from support.needs import grib_library, real_file


def run_stages(study_file, with_report=False):
    """All of a run but Prefect, which takes most of its time."""
    with open_run(load_study(study_file)) as planned:
        run = planned.after(planned.compute_cycles())
        findings = None
        if request := run.plan.request():
            findings = evaluate(run.plan, request, None, run.workers)
        if findings and with_report:
            report(run.plan.output, findings)
        run.conclude()
        return findings


def grib_messages(path):
    """Handles, each of which is released when the next is asked for."""
    eccodes = grib_library()
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        try:
            while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
                yield handle
                eccodes.codes_release(handle)
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def half_level_coefficients(path):
    with closing(grib_messages(path)) as handles:
        return np.split(grib_library().codes_get_array(next(handles), "pv"), 2)


def copy_grib(source, target, keep=lambda get: True, change=lambda handle: None):
    eccodes = grib_library()
    with target.open("wb") as file:
        for handle in grib_messages(source):
            if keep(lambda key, handle=handle: eccodes.codes_get(handle, key)):
                change(handle)
                file.write(eccodes.codes_get_message(handle))
    return target


def perturbed_copies(name, folder, members=5, keep=lambda get: True):
    source = real_file(f"layouts/{name}")
    random = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"mem{member:02d}_{name}" for member in range(1, members + 1)]
    if "grib" in name:
        eccodes = grib_library()
        source = copy_grib(source, folder.parent / name, keep)

        def perturb(handle):
            if eccodes.codes_get(handle, "shortName") in ("t", "u", "v", "q", "r"):
                values = eccodes.codes_get_values(handle)
                eccodes.codes_set(handle, "packingType", "grid_simple")
                eccodes.codes_set_values(handle, values * random.normal(1, 0.002, values.size))

        return [copy_grib(source, path, change=perturb) for path in paths]
    for number, path in enumerate(paths):
        shutil.copyfile(source, path)
        with netCDF4.Dataset(path, "a") as file:
            for name, variable in file.variables.items():
                if name == "ensemble_member":
                    variable[:] = variable[:] + number * variable.size
                elif variable.ndim >= 3 and name not in ("XLAT", "XLONG"):
                    variable[:] = variable[:] * random.normal(1, 0.002, variable.shape)
    return paths
