"""Word an inspection: as a summary for people, and as a study file."""

from ensloc.core.cycles import readable
from ensloc.core.durations import duration_text
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.statistics.subsamples import SMALLEST_SIZE, subsample_size
from ensloc.readers.footprint import extent_in_words
from ensloc.study.drafting.inspection import Inspection

_COMMENT_AT = 36


def summary(found: Inspection) -> dict[str, str]:
    first, grid = found.first, found.first.grid
    counts = sorted(set(found.members.values()))
    further = f", of which {found.further_files:,} were not given but are named alike"
    variables = [
        f"{label} = {v.name}"
        + (f" ({words})" if (words := "; ".join(filter(None, [v.units, v.derivation]))) else "")
        for label, v in first.variables.items()
    ]
    rows = {
        "Model": "not named; read as CF" if first.layout == "CF" else first.layout,
        "Files": f"{found.files:,}{further if found.further_files else ''}",
        "Members": f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else ""),
        "Cycles": f"{len(found.members):,}: {listed(map(readable, found.members), most=4)}",
        "Lead times": listed(map(duration_text, found.leads), most=8) if any(found.leads) else "",
        "Variables": "\n".join(variables),
        "Vertical": f"{grid.levels} {grid.vertical}",
        "Grid": grid.shape + extent_in_words(found.footprint.coordinates),
    }
    return {name: text for name, text in rows.items() if text}


def study_file(found: Inspection) -> str:
    """What the files need is set, and the keys most often changed stand as comments."""
    reading, members = found.reading, next(iter(found.members.values()))
    if members <= SMALLEST_SIZE:
        raise InputError(
            f"That makes {counted(members, 'member')} a cycle, and a study needs at least "
            f"{SMALLEST_SIZE + 1}. Give the files of all members."
        )
    names = ", ".join(f"{label}: {_quoted(v.name)}" for label, v in found.first.variables.items())
    levels = ", ".join(f"{level:g}" for level in found.levels.pressures)
    is_small = members < 2 * SMALLEST_SIZE
    size = SMALLEST_SIZE if is_small else subsample_size(None, members)
    leads = listed(map(duration_text, found.leads), most=8)
    lines = [
        ("# Run this with: ensloc run STUDY.yaml", ""),
        ("output: results", "relative to this file"),
        ("input:", ""),
        (f"  path: {_quoted(reading.path)}", ""),
        (f"  variables: {{{names}}}", ""),
        reading.lead is not None
        and (f"  lead: {duration_text(reading.lead)}", f"the files have {leads}"),
        reading.dimensions.level
        and (
            f"  dimensions: {{level: {_quoted(reading.dimensions.level)}}}",
            "the files have other kinds of level too",
        ),
        (f"  # members: {members}", "how many a cycle waits for"),
        ("levels: native", "the columns do not reach the usual levels")
        if found.needs_native
        else (f"# levels: [{levels}]", "hPa, or native"),
        (
            "# domain: {latitude: [45, 55], longitude: [-5, 15]}",
            "or border, stride, mask; all by default",
        ),
        (
            f"{'' if is_small else '# '}sampling: {{size: {size}}}",
            "the ensemble size to localize for",
        ),
        len(found.members) > 1
        and (
            f"# verify: {max(1, len(found.members) // 5)}",
            "the last cycles, kept apart for scoring",
        ),
        ("# cluster: {kind: local}", "or {kind: slurm, jobs: 4, cores: 1, memory: 4GB}"),
    ]
    return "".join(
        f"{line[0]:<{_COMMENT_AT}}  # {line[1]}\n" if line[1] else f"{line[0]}\n"
        for line in lines
        if isinstance(line, tuple)
    )


def _quoted(text: str) -> str:
    """A YAML string that reads back as this text, in any encoding of the terminal's."""
    plain = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'"{"".join(plain)}"'
