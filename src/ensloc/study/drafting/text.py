"""Word an inspection: as a summary for people, and as a study file."""

from collections.abc import Iterator

from ensloc.core.cycles import readable
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.statistics.subsamples import SMALLEST_SIZE, subsample_size
from ensloc.readers.footprint import extent_in_words
from ensloc.readers.header import VariableDescription
from ensloc.readers.layouts import PLAIN_CF
from ensloc.study.drafting.inspection import Inspection

_COMMENT_AT = 36  # the width that a line is padded to before its comment


def summary(inspection: Inspection) -> dict[str, str]:
    """What the files hold, by heading."""
    inventory = inspection.inventory
    grid = inventory.grid
    cycles = inspection.members_by_cycle
    rows = {
        "Model": "not named; read as CF" if inventory.layout == PLAIN_CF else inventory.layout,
        "Files": _files_in_words(inspection),
        "Members": _range_in_words(min(cycles.values()), max(cycles.values())),
        "Cycles": f"{len(cycles):,}: {listed(map(readable, cycles), most=4)}",
    }
    if any(inspection.leads):
        rows["Lead times"] = _leads_in_words(inspection)
    variables = inventory.variables
    rows["Variables"] = "\n".join(map(_variable_in_words, variables, variables.values()))
    rows["Vertical"] = f"{grid.levels} {grid.vertical}"
    rows["Grid"] = grid.shape + extent_in_words(inspection.footprint.coordinates)
    return rows


def _files_in_words(inspection: Inspection) -> str:
    text = f"{inspection.files:,}"
    if inspection.further_files:
        text += f", of which {inspection.further_files:,} were not given but are named alike"
    return text


def _range_in_words(least: int, most: int) -> str:
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def _leads_in_words(inspection: Inspection) -> str:
    return listed(map(duration_text, inspection.leads), most=8)


def _variable_in_words(label: str, variable: VariableDescription) -> str:
    text = f"{label} = {variable.name}"
    remarks = [remark for remark in (variable.units, variable.derivation) if remark]
    if remarks:
        text += f" ({'; '.join(remarks)})"
    return text


def study_file(inspection: Inspection) -> str:
    """What the files need is set, and the keys most often changed stand as comments."""
    if inspection.members <= SMALLEST_SIZE:
        raise InputError(
            f"That makes {counted(inspection.members, 'member')} a cycle, and a study needs at "
            f"least {SMALLEST_SIZE + 1}. Give the files of all members."
        )
    return "".join(f"{line}\n" for line in _study_lines(inspection))


def _study_lines(inspection: Inspection) -> Iterator[str]:
    yield "# Run this with: ensloc run STUDY.yaml"
    yield _commented("output: results", "relative to this file")
    yield "input:"
    yield from _input_lines(inspection)
    yield _levels_line(inspection)
    box = "{latitude: [45, 55], longitude: [-5, 15]}"
    yield _commented(f"# domain: {box}", "or border, stride, mask; all by default")
    yield _sampling_line(inspection.members)
    cycles = len(inspection.members_by_cycle)
    if cycles > 1:
        kept_apart = max(1, cycles // 5)
        yield _commented(f"# verify: {kept_apart}", "the last cycles, kept apart for scoring")
    slurm = "{kind: slurm, jobs: 4, cores: 1, memory: 4GB}"
    yield _commented("# cluster: {kind: local}", f"or {slurm}")


def _input_lines(inspection: Inspection) -> Iterator[str]:
    options = inspection.options
    variables = inspection.inventory.variables
    names = ", ".join(f"{label}: {_quoted(variables[label].name)}" for label in variables)
    yield f"  path: {_quoted(options.path)}"
    yield f"  variables: {{{names}}}"
    if options.lead is not None:
        lead = duration_text(options.lead)
        yield _commented(f"  lead: {lead}", f"the files have {_leads_in_words(inspection)}")
    if options.dimensions.level:
        dimensions = f"{{level: {_quoted(options.dimensions.level)}}}"
        yield _commented(f"  dimensions: {dimensions}", "the files have other kinds of level too")
    yield _commented(f"  # members: {inspection.members}", "how many a cycle waits for")


def _levels_line(inspection: Inspection) -> str:
    if inspection.levels.native:
        return _commented("levels: native", "the columns do not reach the usual levels")
    levels = inspection.levels.vertical
    values = ", ".join(f"{value:g}" for value in levels.values)
    return _commented(f"# levels: [{values}]", f"{levels.coordinate.units}, or native")


def _sampling_line(members: int) -> str:
    comment = "the ensemble size to localize for"
    if members < 2 * SMALLEST_SIZE:  # too few for the default
        return _commented(f"sampling: {{size: {SMALLEST_SIZE}}}", comment)
    return _commented(f"# sampling: {{size: {subsample_size(None, members)}}}", comment)


def _commented(line: str, comment: str) -> str:
    return f"{line:<{_COMMENT_AT}}  # {comment}"


def _quoted(text: str) -> str:
    """A YAML string that reads back as this text, in any encoding of the terminal's."""
    escaped = "".join(map(_escaped, text))
    return f'"{escaped}"'


def _escaped(character: str) -> str:
    if character.isprintable() and character not in '"\\':
        return character
    return f"\\U{ord(character):08x}"
