"""Tables in Markdown, and what their cells share."""

from collections.abc import Iterable, Sequence


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [_line(headers), "|---" * len(headers) + "|", *map(_line, rows)]
    return "\n".join(lines)


def one_of(choices: Iterable[object]) -> str:
    return "One of " + ", ".join(f"`{choice}`" for choice in choices) + "."


def _line(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()) for cell in cells) + " |"
