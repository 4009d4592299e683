"""``ensloc provenance``."""

import json
from typing import Annotated

import typer

from ensloc.cli.arguments import Cycle, StudyFile
from ensloc.cli.session import session
from ensloc.core.cycles import parse_cycle
from ensloc.core.errors import InputError, unknown_cycle


def provenance(
    study: StudyFile,
    cycle: Cycle,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole record.")] = False,
) -> None:
    """Say what made a cycle's result, and list the attempts at it."""
    with session():
        from ensloc.cli.terminal import print_table, say
        from ensloc.study.report.provenance import provenance_tables
        from ensloc.study.settings import load_study
        from ensloc.study.store.output import output_of
        from ensloc.study.store.provenance import provenance_of

        output = output_of(load_study(study))
        name = parse_cycle(cycle)
        if name not in output.cycles():
            raise InputError(f"Nothing is stored: {unknown_cycle(name, output.cycles())}")
        store = output.cycle(name)
        if as_json:
            typer.echo(json.dumps(provenance_of(store), indent=2))
            return
        for headers, rows in provenance_tables(store):
            print_table(headers, rows)
            say()
