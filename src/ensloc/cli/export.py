"""``ensloc export``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ensloc.cli.arguments import StudyFile, Verbose
from ensloc.cli.session import session
from ensloc.core.errors import InputError, listed

_TO = "netcdf, csv, saber, bump, dart, gsi or scale-letkf."
_LEVELS = "The model's levels in hPa and in its own order: with commas, or in a text file."
_HORIZONTAL = "A Daley length in place of the study's. For bump and gsi, also one per level."
_COORDINATE = "bump: the model's vertical coordinate on each level, if it is not ln p."
_REPAIR = "netcdf, csv: make the matrix valid, with a unit diagonal or with its own."
_VARIANCE = "netcdf, saber, gsi: the share that the leading modes keep. By default 0.99."
_SEC_SIZE = "dart: a further ensemble size for the SEC table. May be repeated."
_NAME = "saber, dart: what the system calls a variable. May be repeated."


def export(
    study: StudyFile,
    to: Annotated[str, typer.Option(metavar="FORMAT", help=_TO)],
    output: Annotated[Path, typer.Option(help="A file; for dart and gsi, a folder.")],
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="By default the best that the format can hold."),
    ] = None,
    size: Annotated[
        int | None, typer.Option(metavar="N", help="One of the study's sampling.size.")
    ] = None,
    levels: Annotated[str | None, typer.Option(metavar="LIST", help=_LEVELS)] = None,
    horizontal_length: Annotated[str | None, typer.Option(metavar="KM", help=_HORIZONTAL)] = None,
    vertical_coordinate: Annotated[
        str | None, typer.Option(metavar="LIST", help=_COORDINATE)
    ] = None,
    repair: Annotated[Literal["unit", "own"] | None, typer.Option(help=_REPAIR)] = None,
    variance: Annotated[float | None, typer.Option(metavar="SHARE", help=_VARIANCE)] = None,
    sec_size: Annotated[list[int] | None, typer.Option(metavar="N", help=_SEC_SIZE)] = None,
    name: Annotated[list[str] | None, typer.Option(metavar="LABEL=NAME", help=_NAME)] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    verbose: Verbose = False,
) -> None:
    """Write the result for a data-assimilation system, and say what that loses."""
    with session(verbose=verbose):
        from ensloc.cli.terminal import say
        from ensloc.export.choices import choose_format, choose_job, choose_method
        from ensloc.export.exports import make_exports
        from ensloc.export.formats import FORMATS
        from ensloc.export.options import Options, names, numbers
        from ensloc.export.writing import check_output, write_files
        from ensloc.study.result import changed_keys, open_source
        from ensloc.study.settings import load_study

        options = Options(
            levels=numbers(levels, "--levels"),
            horizontal_length=numbers(horizontal_length, "--horizontal-length"),
            vertical_coordinate=numbers(vertical_coordinate, "--vertical-coordinate"),
            repair=repair,
            variance=variance,
            sec_size=sec_size or None,
            name=names(name),
        )
        to, settings = choose_format(to, options), load_study(study)
        check_output(output, FORMATS[to].usual_output)
        source = open_source(settings, size)
        method, job = choose_method(source, to, method), choose_job(source, to, options, method)
        if job.horizontal and not job.horizontal.is_complete:
            raise InputError(f"{to} needs a horizontal length. {job.horizontal.note}")
        result = make_exports(source, {to: job}, method)[to]
        files = result.files(output)
        write_files(files, settings, force=force)

        first, last = job.levels.values[[0, -1]]
        say(f"Wrote {listed(files)}\n")
        say(f"Method:      {method}, for {source.size} members")
        say(f"Levels:      {len(job.levels)}, from {first:g} to {last:g} hPa")
        say(f"Convention:  {result.format.convention}")
        say(f"Score:       {result.score}\n")
        for note in result.notes:
            say(note)
        if changed := changed_keys(settings, source.record):
            warning = f"This is the last run's result. Since then, {listed(changed)} has changed."
            say(warning, "yellow", stderr=True)
