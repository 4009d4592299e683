"""Where the keys and values of a YAML document stand in its text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ruamel.yaml import YAML, events


@dataclass
class YamlNode:
    kind: Literal["scalar", "alias", "list", "mapping"]
    start: int  # before its anchor
    end: int  # after its last value, and so before the comments that follow
    anchor: str | None  # that it defines, or that an alias refers to
    text: str = ""  # of a scalar
    is_flow: bool = False  # in brackets or braces
    children: list["YamlNode"] = field(default_factory=list)  # a mapping's keys and values in turn

    @property
    def entries(self) -> list[tuple["YamlNode", "YamlNode"]]:
        return list(zip(self.children[::2], self.children[1::2], strict=True))

    @property
    def is_block(self) -> bool:
        return self.kind in ("list", "mapping") and not self.is_flow


def root_of(text: str) -> YamlNode:
    """Unlike YAML's own composer, this keeps an alias apart from what it refers to."""
    stream = YAML(typ="safe", pure=True).parse(text)
    first = next(event for event in stream if isinstance(event, events.NodeEvent))
    return _node(first, stream, text)


def _node(event: Any, stream: Iterator[Any], text: str) -> YamlNode:
    start = event.start_mark.index
    end = event.end_mark.index
    if isinstance(event, events.AliasEvent):
        return YamlNode("alias", start, end, event.anchor)
    if isinstance(event, events.ScalarEvent):
        end = start + len(text[start:end].rstrip())  # a block of text ends with its line feed
        return YamlNode("scalar", start, end, event.anchor, event.value)

    is_list = isinstance(event, events.SequenceStartEvent)
    node = YamlNode("list" if is_list else "mapping", start, end, event.anchor)
    node.is_flow = bool(event.flow_style)
    for inner in stream:
        if isinstance(inner, events.CollectionEndEvent):
            closing: Any = inner.end_mark
            node.end = closing.index if node.is_flow else node.children[-1].end
            break
        node.children.append(_node(inner, stream, text))
    return node
