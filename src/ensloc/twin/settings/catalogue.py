"""The presets that come with ensloc, and the methods that an experiment can compare."""

from pathlib import Path
from typing import NamedTuple

PRESETS = {
    file.stem: file for file in sorted((Path(__file__).parents[1] / "presets").glob("*.yaml"))
}

BASELINE = "GC"
FREE = "FREE"


class TwinMethod(NamedTuple):
    description: str
    on_ring: bool = True
    on_globe: bool = True
    needs_reference: bool = False  # a run with a large ensemble


METHODS = {
    FREE: TwinMethod("no observations at all"),
    "NONE": TwinMethod("no localization"),
    BASELINE: TwinMethod("Gaspari–Cohn with a tuned half-width"),
    "OPTIMIZED": TwinMethod("a search for each separation's factor", on_globe=False),
    "GGF": TwinMethod("global group filter", on_globe=False, needs_reference=True),
    "CER": TwinMethod("correlation error reduction, learning as it runs"),
    "ELF": TwinMethod("empirical localization function"),
    "ELF-REGION": TwinMethod("an ELF for each latitude band", on_ring=False),
    "ELF-ITERATED": TwinMethod("ELF-REGION, fitted again to its own run", on_ring=False),
    "ELF-INFLATING": TwinMethod("ELF-ITERATED with empirical inflation", on_ring=False),
    "MAP": TwinMethod("scalar localization map", needs_reference=True),
    "MAP-VECTOR": TwinMethod("a map from neighbouring correlations", needs_reference=True),
    "EOL": TwinMethod("empirical optimal localization", needs_reference=True),
    "SEC": TwinMethod("sampling error correction"),
    "M15": TwinMethod("estimated from the filter's own ensemble"),
    "LEARNED": TwinMethod(
        "learnt from the whole small ensemble", on_globe=False, needs_reference=True
    ),
}
