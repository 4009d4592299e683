"""Export a finished study to a data-assimilation system. ``ensloc export`` calls this."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.export.choices import choose_name, flag_of, format_for, make_request, system_for
from ensloc.export.exports import Export, make_exports
from ensloc.export.formats import FORMATS
from ensloc.export.header import FileContent
from ensloc.export.options import ExportOptions
from ensloc.export.setting_files import check_level_list
from ensloc.export.systems import NamedSystem
from ensloc.export.writing import check_output, check_replaceable, write_files
from ensloc.study.diagnoses.trials.export import (
    TrialExport,
    export_from_trials,
    has_trials,
    methods_with_a_setting,
    trial_method,
)
from ensloc.study.result import StudyResult, read_result
from ensloc.study.settings import Study, load_study
from ensloc.study.store.output import output_of


class WrittenExport(NamedTuple):
    export: Export | TrialExport
    files: list[Path]
    changed_keys: list[str]  # of the study file, since the run whose result this is
    caveat: str  # empty, unless the study has trials and this is not their setting


def export_study(
    study_file: str | PathLike[str],
    to: str,
    output: Path | None,
    options: ExportOptions,
    *,
    method: str | None = None,
    size: int | None = None,
    force: bool = False,
) -> WrittenExport:
    """Write a study's result for the system or format ``to``, and score what was written.

    For a study with ``analysis``, a system gets the setting that the trials advise, tuned again if
    the study was tuned for another system. Anything else gets the nearest to a method of the
    correlation ranking that it can hold: by default the best one, for the study's main size. So
    does a system, if ``method``, ``size`` or an option asks for what only that export has.

    ``output`` is a file, or a folder for a format with several; None stands for the usual name.
    Only ``force`` replaces files. An ``InputError`` says why an export cannot be made, and then
    nothing is written.
    """
    to = choose_name(to, options)
    study = load_study(study_file)
    if to not in FORMATS:
        _require_trials(to, study)
    result = _finished_result(study)
    system = system_for(to)

    caveat = ""
    if has_trials(result):
        reason = _why_not_from_trials(to, result, options, method, size)
        if system is not None and not reason:
            output = output or Path(system.usual_output)
            check_level_list(options)
            _check_before_tuning(system, output, study, force=force)
            from_trials = export_from_trials(result, system, options, method)
            files = _write(from_trials.files(output), study, force=force)
            return WrittenExport(from_trials, files, result.changed_keys(study), caveat)
        caveat = (
            "This is not the setting that the trials verified. It is fitted to the vertical "
            f"correlations, because of {reason}."
        )

    format_name = format_for(to)
    assert format_name is not None, "a system without a format has only the trials' export"
    output = output or Path(FORMATS[format_name].usual_output)
    check_output(output, FORMATS[format_name].usual_output)
    export = _from_correlations(result.for_size(size), format_name, options, method)
    files = _write(export.files(output), study, force=force)
    return WrittenExport(export, files, result.changed_keys(study), caveat)


def _require_trials(to: str, study: Study) -> None:
    result = read_result(output_of(study))
    if result is not None and has_trials(result):
        return
    needs = f"--to {to} writes the setting that the analysis trials tune"
    if study.analysis is None:
        raise InputError(
            f"{needs}, and this study has none. Add `analysis: {{system: {to}}}` to {study.file}, "
            "and run it again."
        )
    raise InputError(f"{needs}, and they have not run yet. `ensloc run {study.file}` runs them.")


def _why_not_from_trials(
    to: str, result: StudyResult, options: ExportOptions, method: str | None, size: int | None
) -> str:
    """The argument that only the export of correlations can honour, or nothing."""
    system = system_for(to)
    if system is None:
        return f"--to {to}"
    arguments = [flag_of(option) for option in options.given if option not in system.options]
    if size is not None:
        arguments.append("--size")
    choices = methods_with_a_setting(result, system)
    if method is not None and trial_method(method, result) not in choices:
        arguments.append(f"--method {method}")
    if arguments and format_for(to) is None:
        raise InputError(
            f"{to} takes only a setting of the trials, so it has no use for {arguments[0]}. Leave "
            f"that out. The methods that it takes are {', '.join(choices)}."
        )
    return " and ".join(arguments)


def _check_before_tuning(system: NamedSystem, output: Path, study: Study, *, force: bool) -> None:
    """Tuning takes a while, so refuse first what can be seen to fail."""
    check_output(output, system.usual_output)
    file = system.file_for_lines(output)
    _refuse_file_of_study(file, study)
    check_replaceable([file], force=force)


def _from_correlations(
    result: StudyResult, to: str, options: ExportOptions, method: str | None
) -> Export:
    request = make_request(result, to, options, method)
    if request.horizontal is not None and not request.horizontal.is_complete:
        raise InputError(f"{to} needs a horizontal length. {request.horizontal.note}")
    (export,) = make_exports([request])
    return export


def _write(files: Mapping[Path, FileContent], study: Study, *, force: bool) -> list[Path]:
    for file in files:
        _refuse_file_of_study(file, study)
    write_files(files, force=force)
    return list(files)


def _finished_result(study: Study) -> StudyResult:
    """The result, provided that its cycles still hold the sums that it was made from."""
    output = output_of(study)
    remedy = f"`ensloc run {study.file}` finishes it, and `ensloc status` says what is missing."
    result = read_result(output)
    if result is None:
        raise InputError(f"The study is not finished: {output.folder} holds no result. {remedy}")
    cycle = result.first_changed_cycle()
    if cycle is not None:
        raise InputError(
            f"The study is not finished: cycle {readable(cycle)} has changed since it was "
            f"scored. {remedy}"
        )
    return result


def _refuse_file_of_study(file: Path, study: Study) -> None:
    real = file.parent.resolve() / file.name
    if real in (study.file, study.file.resolve()) or output_of(study).holds(real):
        raise InputError(f"{file} belongs to the study. Choose another --output.")
