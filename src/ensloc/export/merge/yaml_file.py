"""Read and edit a YAML file, and keep its comments, order, anchors and indentation."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from ensloc.core.errors import InputError
from ensloc.export.merge.source import SourceText, line_at
from ensloc.export.merge.yaml_edits import edited_text

_MOST_VALUES = 2_000_000  # once the aliases are written out
_UNPRINTABLE = re.compile("[\udc80-\udcff]")  # bytes of a legacy code page


class _PlainDates(SafeConstructor):
    """Keeps a date as text, so that one that must be written out keeps its spelling."""


_PlainDates.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


class YamlFile:
    """Change ``data``, which is plain dicts and lists with nothing shared, and ``text`` follows."""

    def __init__(self, source: SourceText) -> None:
        self.source = source
        self.path = source.path
        self._original = _loaded(source.text, self.path)
        if not isinstance(self._original, dict):
            raise InputError(
                f"{self.path}, line 1: this is no YAML file with keys. Give --merge the file that "
                "your JEDI program is run with."
            )
        self.data: dict[str, Any] = self._unshared(self._original, iter(range(_MOST_VALUES)))

    @classmethod
    def of_lines(cls, lines: str) -> Self:
        """Those that ensloc wrote."""
        return cls(SourceText(Path("the export"), lines))

    @property
    def text(self) -> str:
        original = self.source.text
        # The parser refuses such bytes, so they hide among the private characters meanwhile.
        text = _shown(edited_text(_hidden(original), self._original, self.data))
        try:
            is_right = _loaded(text, self.path) == self.data
        except InputError:
            is_right = False
        if not is_right:
            raise InputError(
                f"{self.path} is laid out in a way that ensloc cannot edit safely. Export without "
                "--merge, and copy the lines in."
            )
        return text

    def mappings_with(self, key: str, within: Any = None) -> list[dict[str, Any]]:
        """Those that have the key, at any depth of the data or of a part of it, in their order."""
        return [
            found for found in _mappings(self.data if within is None else within) if key in found
        ]

    def number(self, mapping: dict[str, Any], key: str) -> float:
        """Refuses a mapping without that key, or with something else for it."""
        value = mapping.get(key)
        if type(value) not in (int, float):
            given = "is missing" if value is None else f"is {value!r:.60}"
            raise self.refusal(key, f"{key} {given}. Give it a number.", value)
        return float(mapping[key])

    def refusal(self, key: str, reason: str, value: object = None) -> InputError:
        """An error that names the first line with this key, and value, or else the last line."""
        text = self.source.text
        start = rf"^[^#\n]*?(?<![\w]){re.escape(key)}['\"]? *:"
        found = None
        if value is not None:
            found = re.search(rf"{start} *['\"]?{re.escape(str(value))}", text, re.M)
        found = found or re.search(start, text, re.M)
        position = found.start() if found else len(text.rstrip())
        return InputError(f"{self.path}, line {line_at(text, position)}: {reason}")

    def _unshared(self, value: Any, allowance: Iterator[int], depth: int = 0) -> Any:
        if next(allowance, None) is None or depth > 100:
            raise InputError(f"{self.path} has aliases that nest without end. Write them out.")
        if isinstance(value, dict):
            return {key: self._unshared(item, allowance, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._unshared(item, allowance, depth + 1) for item in value]
        return value


def _mappings(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _mappings(item)


def _hidden(text: str) -> str:
    return _UNPRINTABLE.sub(lambda byte: chr(ord(byte[0]) + 0x100000), text)


def _shown(text: str) -> str:
    return re.sub("[\U0010dc80-\U0010dcff]", lambda byte: chr(ord(byte[0]) - 0x100000), text)


def _loaded(text: str, path: Path) -> Any:
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _PlainDates
    reader.allow_duplicate_keys = True  # files that JEDI ships have them
    try:
        return reader.load(_hidden(text))
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        problem = str(error.problem).partition(" with value")[0]
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        template = re.search(r"\{\{", text)
        position = template.start() if template else getattr(error, "position", 0)
        line = line_at(text, position)
        problem = str(error).partition("\n")[0]
    remedy = "Mend the YAML there."
    if "\\t" in problem:
        remedy = "Indent with spaces."
    elif re.search(r"\{[{%]", text) or "tag" in problem:
        remedy = "If this is a template, give --merge the YAML that is made from it."
    raise InputError(f"{path}, line {line}: {problem}. {remedy}")
