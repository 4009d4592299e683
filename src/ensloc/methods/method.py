"""What every method has in common."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from ensloc.core.arrays import Floats
from ensloc.core.statistics.sums import Sums
from ensloc.methods.column_samples import Parameters, Subsamples, Training


@dataclass(frozen=True)
class Localization:
    """A fitted factor that broadcasts to ``[ref_variable, ref_level, variable, level]``."""

    factor: Floats | float
    half_width: Floats | None = None  # of a Gaspari–Cohn taper, in ln p, per reference level


@dataclass(frozen=True)
class Correction:
    """A way to correct sample correlations: optionally SEC, then a fitted factor."""

    description: str
    _: KW_ONLY
    after_sec: bool = False
    purely_adaptive: bool = False  # has no fixed factor of its own
    needs_reference: bool = True  # to be fitted; all need one to be scored


@dataclass(frozen=True)
class Method(Correction):
    """A correction that is fitted to the sums."""

    fit: Callable[[Sums], Localization]


@dataclass(frozen=True)
class SampledMethod(Correction):
    """A correction that is fitted to a sample of whole columns. Without ``apply``, to a factor."""

    fit: Callable[[Training], Parameters]
    apply: Callable[[Parameters, Subsamples], Floats] | None = None
    sees_the_column: bool = False  # and so adapts to a region without being fitted there


def unlocalized(_: Sums) -> Localization:
    """Leave every correlation as it is."""
    return Localization(1.0)
