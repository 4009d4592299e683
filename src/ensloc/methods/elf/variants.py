"""The ELF as a method, and the variants of Lei and Anderson (2014) that only a globe can cycle."""

from ensloc.methods.method import Method, NeedsDiagnosis, NeedsFilter
from ensloc.methods.recipes import ElfFromPriors


def _on_a_globe(name: str, description: str, *, iterated: bool, inflating: bool) -> Method:
    recipe = ElfFromPriors(on_ring=False, by_region=True, iterated=iterated, inflating=inflating)
    return Method(name, description, NeedsFilter(), needs_reference=False, recipe=recipe)


ELF = Method(
    "ELF",
    "empirical localization function, fitted to the truth",
    NeedsDiagnosis("elf", study_key="input.truth"),
    needs_reference=False,
    recipe=ElfFromPriors(),
)
METHODS = (
    ELF,
    _on_a_globe("ELF-REGION", "an ELF for each latitude band", iterated=False, inflating=False),
    _on_a_globe(
        "ELF-ITERATED", "ELF-REGION, fitted again to its own run", iterated=True, inflating=False
    ),
    _on_a_globe(
        "ELF-INFLATING", "ELF-ITERATED with empirical inflation", iterated=True, inflating=True
    ),
)
