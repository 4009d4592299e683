"""The least edits that make a YAML text hold other data."""

from collections import Counter
from io import StringIO
from textwrap import indent
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from ensloc.export.merge.source import end_of_line, start_of_line
from ensloc.export.merge.yaml_nodes import YamlNode, root_of

_MERGE_KEY = "<<"


def edited_text(text: str, old: Any, new: Any) -> str:
    """``old`` is the text's data. Comments stay, unless they are within a value that goes."""
    editor = _YamlEditor(text)
    root = root_of(text)
    if not editor.edit_within(root, old, new):
        return _block(new, 0) + "\n"
    # From the end. Of two at one place, the inner one was made first, and must stand first.
    editor.edits.sort(key=lambda edit: edit[0])
    for start, end, replacement in reversed(editor.edits):
        text = text[:start] + replacement + text[end:]
    return text


class _YamlEditor:
    """An alias stays as long as its anchor has the value that it needs. Else it is written out."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.edits: list[tuple[int, int, str]] = []
        self._anchored: dict[str | None, Any] = {}  # the new value of each anchor that remains

    def edit_within(self, node: YamlNode, old: Any, new: Any) -> bool:
        """False, with nothing edited, if the node must be replaced as a whole."""
        if node.kind == "alias":
            return node.anchor in self._anchored and self._anchored[node.anchor] == new
        edits_before = len(self.edits)
        anchored_before = dict(self._anchored)
        if node.kind == "mapping":
            is_done = isinstance(new, dict) and self._edit_mapping(node, old, new)
        elif node.kind == "list":
            is_done = isinstance(new, list) and self._edit_list(node, old, new)
        else:
            is_done = old == new
        if not is_done:
            del self.edits[edits_before:]
            self._anchored = anchored_before
        elif node.anchor:
            self._anchored[node.anchor] = new
        return is_done

    def _edit_mapping(self, node: YamlNode, old: dict[Any, Any], new: dict[Any, Any]) -> bool:
        key_of_text = {str(key): key for key in old}
        own = {key_of_text.get(key.text) for key, _ in node.entries}
        times_given = Counter(key.text for key, _ in node.entries)
        inherited: dict[Any, Any] = {}
        for key_node, value in node.entries:
            key = key_of_text.get(key_node.text)
            if key_node.text == _MERGE_KEY:
                sources = value.children if value.kind == "list" else [value]
                if any(source.anchor not in self._anchored for source in sources):
                    return False
                for source in sources:
                    inherited = self._anchored[source.anchor] | inherited
            elif key in new:
                is_repeated = times_given[key_node.text] > 1  # then `old` is that of only one
                edit = self._edit_repeated if is_repeated else self._edit_entry
                edit(key_node, value, old[key], new[key], is_flow=node.is_flow)
            elif node.is_flow or not self._delete_lines(key_node.start, value.end):
                return False
        if not new or inherited.keys() - new.keys():
            return not new and not old
        added = {
            key: value
            for key, value in new.items()
            if key not in own and (key not in inherited or inherited[key] != value)
        }
        return self._add(node, added)

    def _edit_list(self, node: YamlNode, old: list[Any], new: list[Any]) -> bool:
        if not new:
            return not old
        kept = _kept_items(old, new)
        for index, item in enumerate(node.children):
            if index in kept:
                self._edit_item(item, old[index], new[kept.index(index)], is_flow=node.is_flow)
            elif node.is_flow or not self._delete_lines(self._dash_before(item), item.end):
                return False
        return self._add(node, new[len(kept) :])

    def _edit_entry(
        self, key: YamlNode, node: YamlNode, old: Any, new: Any, *, is_flow: bool
    ) -> None:
        if not self.edit_within(node, old, new):
            self._replace_entry(key, node, new, is_flow=is_flow)

    def _edit_repeated(
        self, key: YamlNode, node: YamlNode, old: Any, new: Any, *, is_flow: bool
    ) -> None:
        if old != new:
            self._replace_entry(key, node, new, is_flow=is_flow)

    def _replace_entry(self, key: YamlNode, node: YamlNode, new: Any, *, is_flow: bool) -> None:
        anchor = self._keep_anchor(node, new)
        after_colon = self.text.index(":", key.end) + 1
        end = after_colon if node.start == node.end else node.end  # a value may be left out
        if is_flow or node.is_flow or _is_short(new):
            start = after_colon if node.is_block or end == after_colon else node.start
            gap = " " if start == after_colon else ""
            self.edits.append((start, end, f"{gap}{anchor}{_flow(new)}"))
            return
        column = self._column(key.start) + (2 if isinstance(new, dict) else 0)
        block = f" {anchor}".rstrip() + f"\n{_block(new, column)}"
        self.edits.append((after_colon, end, block))

    def _edit_item(self, node: YamlNode, old: Any, new: Any, *, is_flow: bool) -> None:
        if self.edit_within(node, old, new):
            return
        if is_flow or node.is_flow or _is_short(new):
            replacement = self._keep_anchor(node, new) + _flow(new)
        else:
            replacement = _block(new, self._column(node.start)).lstrip()
        self.edits.append((node.start, node.end, replacement))

    def _keep_anchor(self, node: YamlNode, new: Any) -> str:
        if node.kind == "alias" or not node.anchor:
            return ""
        self._anchored[node.anchor] = new
        return f"&{node.anchor} "

    def _add(self, node: YamlNode, added: dict[Any, Any] | list[Any]) -> bool:
        if not added:
            return True
        if not node.children:
            return False
        if node.is_flow:
            end = node.children[-1].end
            self.edits.append((end, end, f", {_flow(added)[1:-1]}"))
            return True
        first = node.children[0]
        column = self._column(self._dash_before(first) if node.kind == "list" else first.start)
        end = end_of_line(self.text, node.end)
        self.edits.append((end, end, f"\n{_block(added, column)}"))
        return True

    def _delete_lines(self, start: int, end: int) -> bool:
        """False if the first one has something else before it, such as a list's dash."""
        line_start = start_of_line(self.text, start)
        if line_start == 0 or self.text[line_start:start].strip():
            return False
        self.edits.append((line_start - 1, end_of_line(self.text, end), ""))
        return True

    def _dash_before(self, item: YamlNode) -> int:
        return self.text.rindex("-", 0, item.start)

    def _column(self, position: int) -> int:
        return position - start_of_line(self.text, position)


def _kept_items(old: list[Any], new: list[Any]) -> list[int]:
    """The old items that become the first new ones. Where the list shrinks, unmatched ones go."""
    kept = list(range(len(old)))
    for index in reversed(range(len(old))):
        if len(kept) > len(new) and old[index] not in new:
            kept.remove(index)
    return kept[: len(new)]


def _is_short(value: Any) -> bool:
    """Whether it goes on its key's line."""
    if isinstance(value, list):
        return not any(isinstance(item, dict | list) for item in value)
    return not (isinstance(value, dict) and value)


def _flow(value: Any) -> str:
    if isinstance(value, dict | list):
        return _dumped(value, is_flow=True)
    return _dumped([value], is_flow=True)[1:-1]


def _block(value: Any, column: int) -> str:
    return indent(_dumped(value, is_flow=False), " " * column)


def _dumped(value: Any, *, is_flow: bool) -> str:
    writer = YAML()
    writer.width = 10**6
    text = StringIO()
    styled = _styled(value, is_flow=is_flow)
    if not is_flow:
        styled.fa.set_block_style()
    writer.dump(styled, text)
    return text.getvalue().rstrip()


def _styled(value: Any, *, is_flow: bool) -> Any:
    """A copy without aliases, in which a list of plain values is on one line."""
    styled: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        styled = CommentedMap({key: _styled(value[key], is_flow=is_flow) for key in value})
    elif isinstance(value, list):
        styled = CommentedSeq([_styled(item, is_flow=is_flow) for item in value])
    else:
        return value
    if is_flow or _is_short(value):
        styled.fa.set_flow_style()
    return styled
