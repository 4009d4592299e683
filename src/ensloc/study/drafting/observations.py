"""What ``ensloc init`` makes of observation files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ensloc.core.cycles import UNDATED, readable
from ensloc.core.errors import InputError, listed
from ensloc.core.geography import Box
from ensloc.export.systems import ANY_SYSTEM, SYSTEMS
from ensloc.readers.contents import TimeStep
from ensloc.readers.footprint import extent_in_words
from ensloc.readers.observations import ObservationTable, is_observation_file
from ensloc.readers.patterns import Pattern
from ensloc.study.drafting.gathering import absolute
from ensloc.study.drafting.naming import candidate_patterns
from ensloc.study.drafting.text import checked_system, commented, lines_of_current, quoted
from ensloc.study.observations.census import Census
from ensloc.study.observations.cycles import ObservationCatalogue
from ensloc.study.observations.reading import FORMAT_TITLES, read_cycle, verdicts_in_words
from ensloc.study.observations.verticals import choose_vertical, horizontal_only
from ensloc.study.planning.split import default_verification_count

_MOST_TYPES = 30


@dataclass(frozen=True)
class ObservationInspection:
    pattern: str
    files: int
    cycles: list[str]
    table: ObservationTable  # of the first cycle
    census: Census


def inspect_observations(arguments: Sequence[str], paths: list[Path]) -> ObservationInspection:
    """``paths`` are the files that the arguments stand for."""
    for path in paths:
        if not is_observation_file(path):
            raise InputError(
                f"{path} is no observation file, or is damaged, but others are. Give either "
                "observation files or an ensemble's."
            )
    pattern = _pattern_for(arguments, paths)
    matches = Pattern(pattern, Path.cwd()).find()
    catalogue = ObservationCatalogue(matches)
    if catalogue.unplaced:
        raise next(iter(catalogue.unplaced.values()))
    cycle, files = next(iter(catalogue.cycles.items()))
    table = read_cycle(cycle, [file.path for file in files], Box())
    cycles = list(catalogue.cycles)
    return ObservationInspection(pattern, len(matches), cycles, table, Census.of(table))


def observation_summary(inspection: ObservationInspection) -> dict[str, str]:
    """What the files hold, by heading."""
    table = inspection.table
    census = inspection.census
    cycles = inspection.cycles
    counts = verdicts_in_words(census.verdicts)
    places = {"latitude": table.latitude, "longitude": table.longitude}
    located = {name: values[table.accepted] for name, values in places.items()}
    domain = f"the globe{extent_in_words(located)}"
    if table.ring_length is not None:
        domain = f"a ring of length {table.ring_length:g}"
    return {
        "Format": f"observations, in {FORMAT_TITLES[table.file_format]}",
        "Files": f"{inspection.files:,}",
        "Members": f"{table.members:,}",
        "Cycles": f"{len(cycles):,}: {listed(map(readable, cycles), most=4)}",
        "Counts": counts if len(cycles) == 1 else f"{counts}, in the first cycle",
        "Types": "\n".join(_type_lines(census)),
        "Vertical": _vertical_in_words(census),
        "Domain": domain,
    }


def observation_study_file(
    inspection: ObservationInspection, system: str | None, merge: Path | None
) -> str:
    return "".join(f"{line}\n" for line in _study_lines(inspection, system, merge))


def _pattern_for(arguments: Sequence[str], paths: list[Path]) -> str:
    """The user's own, or else the first that the names suggest and that stands for them all."""
    if len(arguments) == 1 and "{cycle" in arguments[0]:
        return str(Pattern(arguments[0], Path.cwd()).location)
    for pattern in candidate_patterns(paths, UNDATED, TimeStep({}), has_one_member=False):
        matched = {absolute(match.name) for match in Pattern(pattern, Path.cwd()).find()}
        if matched >= set(paths) and all(map(is_observation_file, matched - set(paths))):
            return pattern
    raise InputError(
        "No one pattern stands for these files alone. Give input.path yourself, as in "
        "`ensloc init 'obs/{cycle}/obs_seq.final'`."
    )


def _type_lines(census: Census) -> Iterator[str]:
    types = census.by_type()
    shown = types[:_MOST_TYPES]
    width = max(map(len, shown.index))
    for name, assimilated, others in zip(
        shown.index, shown["assimilated"], shown["monitored"] + shown["rejected"], strict=True
    ):
        yield f"{name:<{width}}  {assimilated:>9,} assimilated, {others:>7,} not"
    if len(types) > len(shown):
        yield f"and {len(types) - len(shown)} more"


def _vertical_in_words(census: Census) -> str:
    vertical = choose_vertical(census, ANY_SYSTEM)
    if not vertical.kinds:
        return "none that can be compared"
    others = horizontal_only(census, vertical)
    if not others:
        return vertical.coordinate.name
    return f"{vertical.coordinate.name}; horizontal only for {listed(others, most=6)}"


def _study_lines(
    inspection: ObservationInspection, system: str | None, merge: Path | None
) -> Iterator[str]:
    yield "# Run this with: ensloc run STUDY.yaml"
    yield commented("output: results", "relative to this file")
    yield "input:"
    yield f"  path: {quoted(inspection.pattern)}"
    yield commented("# domain: {latitude: [20, 90]}", "all observations by default")
    yield commented("analysis:", "tune the half-widths on withheld observations")
    if system:
        yield f"  system: {checked_system(system)}"
    elif inspection.table.file_format == "dart":
        yield commented("  system: dart", "which wrote the files")
    else:
        yield commented("  # system: dart", f"or {', '.join(list(SYSTEMS)[1:])}")
    yield commented(f"  # members: {inspection.table.members}", "or fewer, to tune for that size")
    chosen = SYSTEMS[checked_system(system)] if system else ANY_SYSTEM
    yield from lines_of_current(
        system, merge, choose_vertical(inspection.census, chosen).coordinate
    )
    commonest = quoted(inspection.census.by_type().index[0])
    yield "  # withholding:"
    yield commented(f"  #   types: [{commonest}]", "those that verify; all by default")
    yield commented("  #   least_distance: 50", "km, from a verifying one to any assimilated one")
    if len(inspection.cycles) > 1:
        kept_apart = default_verification_count(len(inspection.cycles))
        yield commented(f"# verify: {kept_apart}", "the last cycles, kept apart for scoring")
    slurm = "{kind: slurm, jobs: 4, cores: 1, memory: 4GB}"
    yield commented("# cluster: {kind: local}", f"or {slurm}")
