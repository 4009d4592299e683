"""The sampling error correction (SEC) of Anderson (2012), alone and followed by a factor.

SEC multiplies r by a factor that depends on r and the ensemble's size, and on nothing else. Its
table is in ``core/statistics/sec_table.py``, because the sums are also made of the corrected r.
"""

from functools import partial

from ensloc.methods.baselines import unlocalized
from ensloc.methods.eol import Grouping, fit_eol
from ensloc.methods.gaspari_cohn import fit_uniform
from ensloc.methods.method import Gives, Method, NeedsSums
from ensloc.methods.recipes import VERTICAL_ONLY, CurveWithinWidestTaper


def _then_eol(name: str, description: str, grouping: Grouping) -> Method:
    fit = partial(fit_eol, grouping=grouping, after_sec=True)
    return Method(name, description, NeedsSums(fit), gives=Gives.SEC_THEN_FACTOR)


SEC = Method(
    "SEC",
    "sampling error correction",
    NeedsSums(unlocalized),
    gives=Gives.SEC,
    needs_reference=False,
    recipe=CurveWithinWidestTaper(),
)
METHODS = (
    SEC,
    Method(
        "SEC+GC",
        "SEC, then the taper of GC",
        NeedsSums(fit_uniform),
        gives=Gives.SEC_THEN_FACTOR,
        recipe=VERTICAL_ONLY,
    ),
    _then_eol("SEC+ALL", "SEC, then one EOL for all variable pairs", "all"),
    _then_eol("SEC+SELF", "SEC, then EOLs for self- and cross-correlations", "self"),
    _then_eol("SEC+SINGLE", "SEC, then an EOL for each variable pair", "single"),
)
