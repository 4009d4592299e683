"""What the report has to say about the members of the cycles that count."""

from collections import defaultdict
from collections.abc import Mapping

from ensloc.core.cycles import readable
from ensloc.core.errors import counted, listed
from ensloc.readers.member_files import MemberLabel
from ensloc.study.store.records import Lineage

_MOST_CYCLES = 12


def member_warnings(
    results: Mapping[str, Lineage], expected: int | None, may_lack: bool
) -> list[str]:
    """``expected`` is ``input.members``, and ``may_lack`` whether ``input.min_members`` is set."""
    known = _known_members(results, expected)
    missing, identical = [], []
    for cycle, result in results.items():
        absent = sorted(
            known - set(result.members), key=lambda label: (isinstance(label, str), label)
        )
        unnamed = (expected or 0) - len(result.members) - len(absent)
        names = [*absent, *[counted(unnamed, "unnamed one")] * (unnamed > 0)]
        if may_lack and names:
            missing.append(f"{readable(cycle)} lacks {listed(names, most=30)}")
        if groups := [
            listed(group, most=6).replace(", ", " = ") for group in result.identical_members
        ]:
            identical.append(f"{readable(cycle)} has {listed(groups, most=6)}")
    by_values = defaultdict(list)
    for cycle, result in results.items():
        by_values[frozenset(file.checksum for file in result.inputs)].append(readable(cycle))
    copies = [" = ".join(cycles) for cycles in by_values.values() if len(cycles) > 1]
    warnings = {
        "Cycles have the same values, and so are not independent: {}.": copies,
        "Members are missing: {}.": missing,
        "Members are identical, which makes the ensemble smaller than it seems: {}.": identical,
    }
    return [text.format(_joined(cases)) for text, cases in warnings.items() if cases]


def _known_members(results: Mapping[str, Lineage], expected: int | None) -> set[MemberLabel]:
    """Those of any cycle, and the gaps in their numbering unless it is one with gaps."""
    known = {label for r in results.values() for label in (*r.members, *r.empty_members)}
    numbers = [label for label in known if isinstance(label, int)]
    if len(numbers) == len(known) and max(numbers) - min(numbers) < (expected or 1.5 * len(known)):
        return set(range(min(numbers), max(numbers) + 1))
    return known


def _joined(cases: list[str]) -> str:
    more = len(cases) - _MOST_CYCLES
    return "; ".join(cases[:_MOST_CYCLES]) + f"; and {counted(more, 'more cycle')}" * (more > 0)
