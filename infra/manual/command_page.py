"""The page of the commands, from their help."""

from enum import EnumType
from typing import Any, get_type_hints

import typer.main
from tables import one_of, table

from ensloc.cli import app

_OPENING = """\
`ensloc COMMAND --help` prints the same, and `ensloc --install-completion` makes your shell complete
commands and options.

| Exit status | Meaning |
|---|---|
| 0 | Done, though some cycles may be waiting for their files |
| 2 | The input or the study file is wrong. One message names the file or key, and the remedy |
| 1 | Anything else. `--verbose` shows the logs and the traceback |"""


def command_page() -> list[str]:
    blocks = ["# Commands", _OPENING]
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        types = get_type_hints(command.callback)
        rows = [(_as_typed(each), _meaning(each, types[each.name])) for each in command.params]
        blocks += [f"## ensloc {name}", command.help, table(["Argument", "Meaning"], rows)]
    return blocks


def _as_typed(parameter: Any) -> str:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return f"`{placeholder}`".replace("|", "` or `")
    if parameter.is_flag:
        return f"`{parameter.opts[0]}`"
    return f"`{parameter.opts[0]} {placeholder}`"


def _meaning(parameter: Any, value_type: Any) -> str:
    sentences = [parameter.help]
    if isinstance(value_type, EnumType):
        sentences.append(one_of(value_type))
    if parameter.default:
        sentences.append(f"By default `{parameter.default}`.")
    if parameter.required and parameter.param_type_name == "option":
        sentences.append("Required.")
    return " ".join(sentences)
