"""The page of the Python interface, from its docstrings."""

import inspect
import re
from collections.abc import Iterator
from textwrap import dedent, fill
from typing import Any

from tables import table

import ensloc
from ensloc.api.fitted import FittedMethod
from ensloc.api.results import Results

_OPENING = """\
These names are the public interface, and every submodule is private. `help(ensloc.NAME)` prints the
same, and [In a notebook](../guides/notebook.md) shows them at work."""
_FIRST = ["run_study", "open_results", "open_ensemble", "localization_lengths", "column_statistics"]
_RETURNED_BY = {"open_results": Results, "load_method": FittedMethod}
_SECTION = re.compile(r"^(\w+)\n-{4,}\n", re.MULTILINE)  # as in NumPy's docstrings
_ENTRY = re.compile(r"^(\S.*)\n((?: +.*\n?)+)", re.MULTILINE)
_FIRST_COLUMN = {"Parameters": "Parameter", "Attributes": "Attribute", "Raises": "Raises"}


def python_page() -> list[str]:
    blocks = ["# Python interface", _OPENING]
    others = sorted(set(ensloc.__all__) - set(_FIRST), key=lambda name: (not name.islower(), name))
    for name in [*_FIRST, *others]:
        blocks += [f"## {name}", *_described(f"ensloc.{name}", getattr(ensloc, name))]
        if name in _RETURNED_BY:
            blocks += _returned_class(_RETURNED_BY[name])
    return blocks


def _returned_class(returned: type) -> Iterator[str]:
    yield f"## {returned.__name__}"
    yield from _docstring(returned)
    for name, method in vars(returned).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            yield f"### {name}"
            yield from _described(name, method)


def _described(name: str, public: Any) -> Iterator[str]:
    if public is not ensloc.InputError:
        signature = inspect.signature(public)
        parameters = [
            parameter.replace(annotation=parameter.empty)
            for parameter in signature.parameters.values()
            if parameter.name != "self"
        ]
        call = f"{name}{inspect.Signature(parameters)}"
        yield _fenced(fill(call, 80, subsequent_indent="    "), "python")
    yield from _docstring(public)


def _docstring(public: Any) -> Iterator[str]:
    text = (inspect.getdoc(public) or "").replace("``", "`")
    opening, *sections = _SECTION.split(text)
    yield from _paragraphs(opening, "text")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in _FIRST_COLUMN:
            rows = [(f"`{name}`", _escaped(meaning)) for name, meaning in _ENTRY.findall(body)]
            yield table([_FIRST_COLUMN[title], "When" if title == "Raises" else "Meaning"], rows)
            continue
        entry = _ENTRY.fullmatch(body.strip())
        if title == "Returns" and entry:
            body = f"`{entry[1]}`. {dedent(entry[2])}"
        yield f"**{title}**"
        yield from _paragraphs(body, "python" if title == "Examples" else "text")


def _paragraphs(text: str, language: str) -> Iterator[str]:
    """Indented lines are code in that language, even across an empty line."""
    for paragraph in re.split(r"\n\n(?! )", text.strip()):
        prose, code = re.split(r"(?:\n\n(?= )|\Z)", paragraph, maxsplit=1)
        prose = prose.removesuffix(":") if prose.endswith("::") else prose
        if prose.startswith(">>>"):
            yield _fenced(prose, "pycon")
        elif prose != ":":
            yield _escaped(prose)
        if code:
            yield _fenced(dedent(code), language)


def _fenced(code: str, language: str) -> str:
    return f"```{language}\n{code}\n```"


def _escaped(prose: str) -> str:
    """Outside code, a star is part of a symbol such as B*."""
    parts = prose.split("`")
    parts[::2] = [part.replace("*", r"\*") for part in parts[::2]]
    return "`".join(parts)
