"""Export a finished study to a data-assimilation system. ``ensloc export`` calls this."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.export.choices import choose_format, make_request
from ensloc.export.exports import Export, make_exports
from ensloc.export.formats import FORMATS
from ensloc.export.options import ExportOptions
from ensloc.export.writing import check_output, write_files
from ensloc.study.result import StudyResult, read_result
from ensloc.study.settings import Study, load_study
from ensloc.study.store.output import output_of


class WrittenExport(NamedTuple):
    export: Export
    files: list[Path]
    changed_keys: list[str]  # of the study file, since the run whose result this is


def export_study(
    study_file: str | PathLike[str],
    to: str,
    output: Path,
    options: ExportOptions,
    *,
    method: str | None = None,
    size: int | None = None,
    force: bool = False,
) -> WrittenExport:
    """Write the nearest to a method that the format ``to`` can hold, and score it.

    ``output`` is a file, or a folder for a format with several. By default the method is the best
    verified one, and the size is the study's main one. Only ``force`` replaces files. An
    ``InputError`` says why an export cannot be made, and then nothing is written.
    """
    to = choose_format(to, options)
    study = load_study(study_file)
    check_output(output, FORMATS[to].usual_output)
    result = _finished_result(study).for_size(size)
    request = make_request(result, to, options, method)
    if request.horizontal is not None and not request.horizontal.is_complete:
        raise InputError(f"{to} needs a horizontal length. {request.horizontal.note}")
    (export,) = make_exports([request])
    files = export.files(output)
    for file in files:
        _refuse_file_of_study(file, study)
    write_files(files, force=force)
    return WrittenExport(export, list(files), result.changed_keys(study))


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
