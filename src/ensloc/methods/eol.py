"""The empirical optimal localization of Necker et al. (2023), Eq. 7."""

from functools import partial
from typing import Literal

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.method import Localization, Method, NeedsSums

Grouping = Literal["single", "self", "all"]


def pool(sums: Floats, grouping: Grouping) -> Floats:
    """Give each variable pair the total of its group, per pair of levels."""
    if grouping == "single":
        return sums
    if grouping == "all":
        return np.broadcast_to(sums.sum(axis=(0, 2), keepdims=True), sums.shape)
    is_self = np.eye(len(sums), dtype=bool)[:, np.newaxis, :, np.newaxis]
    own, cross = (np.sum(sums, (0, 2), keepdims=True, where=in_) for in_ in (is_self, ~is_self))
    return np.asarray(np.where(is_self, own, cross))


def optimal_factor(sums: Sums, grouping: Grouping, *, after_sec: bool = False) -> Floats:
    """α = ΣrR / Σr², but not below 0. NaN where the group has no correlation to localize."""
    fit = sums.error_sums(after_sec=after_sec)
    return np.maximum(ratio(pool(fit.products, grouping), pool(fit.squares, grouping)), 0)


def fit_eol(sums: Sums, grouping: Grouping, *, after_sec: bool = False) -> Localization:
    return Localization(optimal_factor(sums, grouping, after_sec=after_sec))


def _grouped(name: str, description: str, grouping: Grouping, *aliases: str) -> Method:
    fit = partial(fit_eol, grouping=grouping)
    return Method(name, description, NeedsSums(fit), aliases=aliases)


SINGLE = _grouped("SINGLE", "an EOL for each variable pair", "single", "EOL")
METHODS = (
    SINGLE,
    _grouped("SELF", "one EOL for self- and one for cross-correlations", "self"),
    _grouped("ALL", "one EOL for all variable pairs", "all"),
)
