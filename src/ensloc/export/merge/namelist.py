"""Edit a Fortran namelist file, and keep its comments, order and spelling."""

import re

from ensloc.export.merge.namelist_layout import Assignment, Group
from ensloc.export.merge.namelist_reader import NamelistReader, parsed
from ensloc.export.merge.source import end_of_line, start_of_line

_KEY = re.compile(r"(\w+)(.*)")
_GAP = re.compile(r"^,|\d\*(?:[\s,]|$)")  # skips elements, as in "a = , 2" and "a = 21*, 2"


class NamelistFile(NamelistReader):
    """Each edit changes ``text``, and what is read afterwards."""

    def set(self, group: str, key: str, value: str) -> None:
        """Give ``key``, such as "cutoff" or "HORI_LOCAL(22)", a value as a namelist spells it.

        A key without a section replaces the whole array. One that has this value is left alone.
        """
        name, section = _name_and_section(key)
        target = self.group(group)
        present = self._assignments(group, name)
        if section:
            self._set_section(target, present, key, value)
        elif not self._already_holds(present, value):
            self._set_whole(target, present, key, value)

    def remove(self, group: str, key: str) -> None:
        """All its assignments. Their comments stay."""
        for assignment in reversed(self._assignments(group, key)):
            self._delete(assignment)

    def take(self, other: "NamelistFile") -> None:
        """Make each of the other's assignments here."""
        for group in other.groups:
            for assignment in group.assignments:
                key = other.text[assignment.start : assignment.after_equals - 1].strip()
                self.set(group.name, key, other._spelling(assignment))

    def replace(self, start: int, end: int, text: str) -> None:
        self.text = self.text[:start] + text + self.text[end:]
        self.groups = self._find_groups()

    def _set_whole(self, group: Group, present: list[Assignment], key: str, value: str) -> None:
        whole = [assignment for assignment in present if not assignment.section]
        if not whole:
            self._append(group, key, value)
        # From the end, so that the places of the others still hold.
        for assignment in reversed(present):
            if assignment.section:
                self._delete(assignment)
            else:
                self._replace_value(assignment, value)

    def _set_section(self, group: Group, present: list[Assignment], key: str, value: str) -> None:
        """In place if the last assignments that reach it allow that, and else after them all."""
        section = _name_and_section(key)[1]
        wanted = parsed(section, value)
        for assignment in reversed(present):
            given = parsed(assignment.section, self._spelling(assignment))
            if given is None or wanted is None or _GAP.search(self._spelling(assignment)):
                break
            if given.keys() == wanted.keys():
                if given != wanted:
                    self._replace_value(assignment, value)
                return
            if len(wanted) == 1 and len(given) == len(assignment.values):
                (index,) = wanted
                if index in given:
                    self.replace(*assignment.values[list(given).index(index)], value)
                    return
            if given.keys() & wanted.keys():
                break
        self._append(group, key, value)

    def _already_holds(self, present: list[Assignment], value: str) -> bool:
        if len(present) != 1 or present[0].section:
            return False
        return parsed("", self._spelling(present[0])) == parsed("", value)

    def _replace_value(self, assignment: Assignment, value: str) -> None:
        start = assignment.value_start
        if self._spelling(assignment).startswith(","):  # it would skip the first element
            start = assignment.after_equals
        indent = " " * (start - start_of_line(self.text, start))
        value = _indented(value, indent) if assignment.values else f" {value}"
        comments = self._comments_within(start, assignment.end)
        if comments:
            value = f"\n{indent}".join([*comments, value])
        self.replace(start, assignment.end, value)

    def _delete(self, assignment: Assignment) -> None:
        text = self.text
        start = assignment.start
        end = assignment.end + len(re.findall(r"^[ \t]*,?[ \t]*", text[assignment.end :])[0])
        comments = "".join(f"{comment}\n" for comment in self._comments_within(start, end))
        line_start = start_of_line(text, start)
        if not text[line_start:start].strip() and text[end] == "\n":
            start = line_start
            end += 1
        self.replace(start, end, comments)

    def _append(self, group: Group, key: str, value: str) -> None:
        """On a line of its own at the group's end, laid out like the line before."""
        text = self.text
        head = f"   {key} = "
        comma = ""
        if group.assignments:
            last = group.assignments[-1]
            before = text[start_of_line(text, last.start) : last.start]
            if not before.strip():
                width = last.after_equals - last.start - 1
                is_aligned = text[last.after_equals - 3 : last.after_equals - 1] == "  "
                head = f"{before}{f'{key} ':<{width if is_aligned else 0}}= "
            if text[last.end : end_of_line(text, last.end)].lstrip().startswith(","):
                comma = ","
        line = f"{head}{_indented(value, ' ' * len(head))}{comma}\n"
        line_start = start_of_line(text, group.end)
        if text[line_start : group.end].strip():
            self.replace(group.end, group.end, f"\n{line}")
        else:
            self.replace(line_start, line_start, line)


def _name_and_section(key: str) -> tuple[str, str]:
    match = _KEY.fullmatch("".join(key.split()))
    assert match, "a key starts with a name"
    return match[1].lower(), match[2]


def _indented(value: str, indent: str) -> str:
    return re.sub(r"\n\s*", f"\n{indent}", value)
