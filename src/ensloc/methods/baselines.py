"""The methods that bound the others: none at all, and a search that cycles every candidate."""

from ensloc.core.statistics.sums import Sums
from ensloc.methods.method import Localization, Method, NeedsFilter, NeedsSums, NeedsTrials
from ensloc.methods.recipes import FactorSearch, FreeRun, Unlocalized


def unlocalized(_: Sums) -> Localization:
    """α = 1, which leaves every correlation as it is."""
    return Localization(1.0)


RAW = Method(
    "RAW",
    "no localization",
    NeedsSums(unlocalized),
    needs_reference=False,
    aliases=("NONE",),
    recipe=Unlocalized(),
)
FREE = Method(
    "FREE", "no observations at all", NeedsFilter(), needs_reference=False, recipe=FreeRun()
)
OPTIMIZED = Method(
    "OPTIMIZED",
    "a search for each separation's factor",
    NeedsFilter(),
    needs_reference=False,
    recipe=FactorSearch(on_globe=False),
)
CURRENT = Method("CURRENT", "your current setting", NeedsTrials(), needs_reference=False)
BY_TYPE = Method(
    "BY-TYPE",
    "the tuned taper, with some observation types' own half-widths",
    NeedsTrials(),
    needs_reference=False,
)
METHODS = (RAW, FREE, OPTIMIZED, CURRENT, BY_TYPE)
