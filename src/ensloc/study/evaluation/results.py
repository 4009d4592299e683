"""Write an evaluation's findings to the study's output folder."""

import numpy as np
import xarray as xr

from ensloc.runtime.output import LOCALIZATION
from ensloc.runtime.tables import write_table
from ensloc.study.diagnoses.interface import ResultFile
from ensloc.study.evaluation.findings import Findings
from ensloc.study.store.evaluation import EvaluationRecord, remove_unwanted, write_result
from ensloc.study.store.fitted import write_fitted
from ensloc.study.store.output import StudyOutput
from ensloc.study.store.scores import write_scores


def write_results(output: StudyOutput, findings: Findings) -> None:
    record = findings.record
    remove_unwanted(output, record.request)
    files = [file for pooled in findings.diagnosed.values() for file in pooled.files()]
    files.append(ResultFile(LOCALIZATION, "Vertical localization", _localization(findings)))
    for file in files:
        write_result_file(output, file, record)
    parameters = {size: comparison.parameters for size, comparison in findings.comparisons.items()}
    write_fitted(output, parameters, record)
    write_scores(output, findings.by_size, findings.regions, record)


def write_result_file(output: StudyOutput, file: ResultFile, record: EvaluationRecord) -> None:
    path = output.folder / file.name
    if isinstance(file.content, xr.Dataset):
        write_result(file.content, path, f"{file.title}: {record.request.name}", record)
    else:
        write_table(file.content.assign(result_id=record.result_id), path)


def _localization(findings: Findings) -> xr.Dataset:
    """What ``localization.nc`` holds. It has the dimension ``size`` only if there are several."""
    request = findings.record.request
    state = findings.evaluation.state
    stored = findings.localization.copy()
    if len(request.sizes) > 1:
        by_size = [comparison.localizations[0] for comparison in findings.comparisons.values()]
        stored = xr.concat(by_size, "size", data_vars="all")
        stored = stored.assign_coords(size=list(findings.comparisons))
    if findings.regions:
        by_region = findings.regions["localization"]
        stored["localization_by_region"] = by_region.sel(method_name=stored["method_name"])
    units = np.array([state.variables[label].units for label in state.correlated], dtype=object)
    stored = stored.assign_coords(variable_units=("variable", units))
    return stored.assign_attrs(
        subsample_size=request.main_size,
        native_levels=int(state.levels.native),
        reference=findings.evaluation.reference,
        training_cycles=" ".join(request.training),
    )
