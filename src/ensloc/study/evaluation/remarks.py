"""The warnings that go with a study's result."""

from collections import defaultdict
from collections.abc import Mapping

import xarray as xr

from ensloc.core.cycles import readable
from ensloc.core.errors import counted, listed
from ensloc.readers.patterns import MemberLabel
from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled
from ensloc.study.store.records import Lineage
from ensloc.verification.reference_size import reference_warning

_MOST_CYCLES = 12  # that one warning names


def evaluation_warnings(
    evaluation: EvaluationInput, diagnosed: Mapping[str, Pooled], regions: xr.Dataset | None
) -> list[str]:
    warnings = _member_warnings(evaluation)
    caveat = ranking_caveat(evaluation)
    if caveat:
        warnings.append(caveat)
    for pooled in diagnosed.values():
        warnings += pooled.warnings()
    if regions is not None:
        empty = regions["region"].to_numpy()[regions["raw_rmsd"].isnull()].tolist()
        if empty:
            warnings.append(f"No column that is scored lies in the region {listed(empty)}.")
    return warnings


def ranking_caveat(evaluation: EvaluationInput) -> str | None:
    """The warning that the reference has too few members. It concerns the ranking alone."""
    reference = evaluation.reference
    return reference_warning(evaluation.members, evaluation.request.main_size, reference)


def _member_warnings(evaluation: EvaluationInput) -> list[str]:
    results = evaluation.results
    options = evaluation.study.input
    # Without input.min_members, a cycle counts only once it has all of its members.
    missing = _missing_members(results, options.members) if options.min_members else []
    identical = _identical_members(results)
    cases_by_problem = {
        "Cycles have the same values, and so are not independent": _copied_cycles(results),
        "Members are missing": missing,
        "Members are identical, which makes the ensemble smaller than it seems": identical,
    }
    return [f"{problem}: {_joined(cases)}." for problem, cases in cases_by_problem.items() if cases]


def _copied_cycles(results: Mapping[str, Lineage]) -> list[str]:
    by_checksums = defaultdict(list)
    for cycle, result in results.items():
        checksums = frozenset(file.checksum for file in result.inputs)
        by_checksums[checksums].append(readable(cycle))
    return [" = ".join(cycles) for cycles in by_checksums.values() if len(cycles) > 1]


def _missing_members(results: Mapping[str, Lineage], expected: int | None) -> list[str]:
    known = _known_members(results, expected)
    cases = []
    for cycle, result in results.items():
        absent = known - set(result.members)
        names = sorted(absent, key=lambda label: (isinstance(label, str), label))
        unnamed = (expected or 0) - len(result.members) - len(absent)
        if unnamed > 0:
            names.append(counted(unnamed, "unnamed one"))
        if names:
            cases.append(f"{readable(cycle)} lacks {listed(names, most=30)}")
    return cases


def _known_members(results: Mapping[str, Lineage], expected: int | None) -> set[MemberLabel]:
    """Those of any cycle. If they are numbered nearly in a row, the gaps are members too."""
    known: set[MemberLabel] = set()
    for result in results.values():
        known.update(result.members, result.empty_members)
    numbers = [label for label in known if isinstance(label, int)]
    longest_row = expected or 1.5 * len(known)
    if len(numbers) == len(known) and max(numbers) - min(numbers) < longest_row:
        return set(range(min(numbers), max(numbers) + 1))
    return known


def _identical_members(results: Mapping[str, Lineage]) -> list[str]:
    cases = []
    for cycle, result in results.items():
        groups = [listed(group, most=6).replace(", ", " = ") for group in result.identical_members]
        if groups:
            cases.append(f"{readable(cycle)} has {listed(groups, most=6)}")
    return cases


def _joined(cases: list[str]) -> str:
    shown = cases[:_MOST_CYCLES]
    if len(cases) > _MOST_CYCLES:
        shown.append(f"and {counted(len(cases) - _MOST_CYCLES, 'more cycle')}")
    return "; ".join(shown)
