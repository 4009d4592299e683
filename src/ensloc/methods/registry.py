"""Every method that a study can score, by name."""

from functools import partial

from ensloc.methods import cer, ggf, learned, maps, nice
from ensloc.methods.eol import Grouping, fit_eol
from ensloc.methods.gaspari_cohn import fit_dwd, fit_per_level, fit_uniform
from ensloc.methods.m15.vertical import fit_m15
from ensloc.methods.method import Correction, Method, SampledMethod, unlocalized
from ensloc.methods.psd import fit_repaired_eol
from ensloc.methods.tapers import TAPERS, fit_taper

BASELINE = "RAW"
M15_FIT = "M15-FIT"
ELF = "ELF"


def _eol(description: str, grouping: Grouping, *, after_sec: bool = False) -> Method:
    fit = partial(fit_eol, grouping=grouping, after_sec=after_sec)
    return Method(description, fit, after_sec=after_sec)


def _repaired(name: str, grouping: Grouping) -> Method:
    fit = partial(fit_repaired_eol, grouping=grouping)
    return Method(f"{name}, made positive semi-definite", fit)


# Those of a study that names none.
METHODS = {
    BASELINE: Method("no localization", unlocalized, needs_reference=False),
    "SINGLE": _eol("an EOL for each variable pair", "single"),
    "SELF": _eol("one EOL for self- and one for cross-correlations", "self"),
    "ALL": _eol("one EOL for all variable pairs", "all"),
    "GC": Method("Gaspari–Cohn with one tuned half-width", fit_uniform),
    "GCLEV": Method("Gaspari–Cohn tuned for each reference level", fit_per_level),
    "DWD": Method("Gaspari–Cohn with DWD's fixed lengths", fit_dwd, needs_reference=False),
    "SEC": Method(
        "sampling error correction",
        unlocalized,
        after_sec=True,
        purely_adaptive=True,
        needs_reference=False,
    ),
    "SEC+GC": Method("SEC, then the taper of GC", fit_uniform, after_sec=True),
    "SEC+ALL": _eol("SEC, then one EOL for all variable pairs", "all", after_sec=True),
    "SEC+SELF": _eol("SEC, then EOLs for self- and cross-correlations", "self", after_sec=True),
    "SEC+SINGLE": _eol("SEC, then an EOL for each variable pair", "single", after_sec=True),
    "M15": Method(
        "the optimum estimated from the small ensemble alone", fit_m15, needs_reference=False
    ),
}

FROM_SUMS: dict[str, Method] = {
    **METHODS,
    "SINGLE-PSD": _repaired("SINGLE", "single"),
    "SELF-PSD": _repaired("SELF", "self"),
    "ALL-PSD": _repaired("ALL", "all"),
    **{
        name: Method(
            f"{shape.name} tuned for each variable and level", partial(fit_taper, shape=shape)
        )
        for name, shape in TAPERS.items()
    },
}

_adaptive = partial(SampledMethod, purely_adaptive=True)

SAMPLED = {
    "GGF": SampledMethod(
        "global group filter: how well subsamples agree", ggf.fit, needs_reference=False
    ),
    "CER": _adaptive(
        "correlation error reduction, with a learnt prior",
        cer.fit,
        cer.apply,
        needs_reference=False,
    ),
    "MAP": _adaptive("a map from the correlations of neighbouring levels", maps.fit, maps.apply),
    "NICE": _adaptive(
        "damping by powers of the correlation itself",
        nice.fit,
        nice.apply,
        sees_the_column=True,
        needs_reference=False,
    ),
    "LEARNED": _adaptive(
        "learnt from the whole of the small ensemble's column",
        learned.fit,
        learned.apply,
        sees_the_column=True,
    ),
}

# All that can stand in the score table. M15-FIT needs the key `m15`, and ELF `input.truth`.
SCORED: dict[str, Correction] = {
    **FROM_SUMS,
    **SAMPLED,
    M15_FIT: Correction(
        "Gaspari–Cohn with the vertical lengths that M15 diagnoses", needs_reference=False
    ),
    ELF: Correction("the vertical ELF, fitted to the truth", needs_reference=False),
}
