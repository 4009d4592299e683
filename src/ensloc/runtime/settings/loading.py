"""Read a study file or an experiment file."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from ensloc.core.errors import InputError, with_article
from ensloc.core.validation import KeyPath, validated
from ensloc.runtime.settings.limits import MOST_BYTES, check_limits
from ensloc.runtime.settings.run_file import RunFile

_File = TypeVar("_File", bound=RunFile)


class _DatesAsText(SafeConstructor):
    """Keeps dates as text: some models have a 30 February, and a day may name a folder."""


_DatesAsText.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def load(kind: type[_File], path: str | PathLike[str]) -> _File:
    """Read and check the file. Errors name its line and key."""
    given = Path(path)
    noun = f"{kind.NOUN} file"
    try:
        with given.open("rb") as file:
            content = file.read(MOST_BYTES + 1)  # YAML tells UTF-8 from UTF-16 itself
        check_limits(content, given, kind.NOUN)
        reader = YAML(typ="safe", pure=True)
        reader.Constructor = _DatesAsText
        values = reader.load(content)
    except InputError:  # it is a ValueError too, and already well worded
        raise
    except OSError as error:
        raise InputError(f"Cannot read the {noun} {given}: {error.strerror}.") from None
    except MarkedYAMLError as error:
        raise InputError(_syntax_error(given, error)) from None
    except (YAMLError, ValueError, TypeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{given} is not {with_article(noun)} in YAML and UTF-8: {reason}. Save it as that."
        ) from None

    def place(keys: KeyPath) -> str:
        line = _line_of(YAML().compose(content), keys)
        return f"{given}, line {line}: " if line else f"{given}: "

    settings = validated(kind, {} if values is None else values, place)
    return settings.read_from(given.parent.resolve() / given.name)


def _syntax_error(file: Path, error: MarkedYAMLError) -> str:
    problem = str(error.problem)
    advice = "Mend the YAML there; a value with { } or : in it needs quotes."
    if "\\t" in problem:
        problem = "there is a tab"
        advice = "Indent with spaces."
    elif "duplicate key" in problem:
        problem = problem.partition(" with value")[0]
        advice = "Give each key once."
    return f"{file}, line {error.problem_mark.line + 1}: {problem}. {advice}"


def _line_of(node: Any, keys: KeyPath) -> int | None:
    """The line of the innermost of these nested keys that the YAML document has."""
    line = None
    for key in keys:
        if node is None or node.id != "mapping":
            break
        for key_node, value_node in node.value:
            if key_node.value == str(key):
                line = key_node.start_mark.line + 1
                node = value_node
                break
    return line
