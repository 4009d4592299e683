"""Refuse a YAML file that is far beyond any real one, before it takes time or memory."""

from pathlib import Path

from ruamel.yaml import YAML, events

from ensloc.core.errors import InputError, with_article

MOST_BYTES = 128 * 2**10
_MOST_DEPTH = 20
_MOST_VALUES = 20_000  # with aliases written out


def check_limits(content: bytes, file: Path, noun: str) -> None:
    """Refuse YAML that is too long or too deep. ``noun`` is "study" or "experiment"."""
    if len(content) > MOST_BYTES:
        message = (
            f"{file} is larger than {MOST_BYTES // 2**10} kB, "
            f"the limit for {with_article(noun)} file."
        )
        if noun == "study":
            message += " If it is the ensemble, `ensloc init` drafts a study file for it."
        raise InputError(message)
    values = 0
    anchored: dict[str | None, int] = {}  # how many values an alias stands for
    opened: list[tuple[str | None, int]] = []  # each open collection's anchor, and values before it
    for event in YAML(typ="safe", pure=True).parse(content):
        if isinstance(event, events.AliasEvent):
            values += anchored.get(event.anchor, 1)
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, values))
            anchored[event.anchor] = _MOST_VALUES  # an alias within would never end
            values += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            anchored[anchor] = values - before
        elif isinstance(event, events.ScalarEvent):
            values += 1
            anchored[event.anchor] = 1
        place = f"{file}, line {event.start_mark.line + 1}"
        if len(opened) > _MOST_DEPTH:
            raise InputError(f"{place}: it nests deeper than the limit of {_MOST_DEPTH}.")
        if values > _MOST_VALUES:
            raise InputError(
                f"{place}: with its aliases written out, it holds more than the limit of "
                f"{_MOST_VALUES:,} values."
            )
