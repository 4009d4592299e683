"""The empirical optimal localization (EOL) of Necker et al. (2023)."""

from functools import partial
from typing import Literal

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.method import Localization, Method, NeedsSums

# Which variable pairs share a factor: none, the self- and the cross-correlations, or all.
Grouping = Literal["single", "self", "all"]

_VARIABLE_AXES = (0, 2)


def pool(sums: Floats, grouping: Grouping) -> Floats:
    """Give each variable pair the total of its group, per pair of levels."""
    if grouping == "single":
        return sums
    if grouping == "all":
        return np.broadcast_to(sums.sum(axis=_VARIABLE_AXES, keepdims=True), sums.shape)
    is_self = np.eye(len(sums), dtype=bool)[:, np.newaxis, :, np.newaxis]
    self_total = np.sum(sums, _VARIABLE_AXES, keepdims=True, where=is_self)
    cross_total = np.sum(sums, _VARIABLE_AXES, keepdims=True, where=~is_self)
    return np.asarray(np.where(is_self, self_total, cross_total))


def optimal_factor(sums: Sums, grouping: Grouping, *, after_sec: bool = False) -> Floats:
    """The factor that minimises Σ(αr − R)² (Necker et al. 2023, Eq. 7).

        α = max(ΣrR / Σr², 0)

    Parameters
    ----------
    sums
        Over the training columns and their subsamples.
    grouping
        The variable pairs over which the two sums are pooled.
    after_sec
        Whether r is the SEC-corrected correlation.

    Returns
    -------
    α, without units. It is NaN where the group has no correlation to localize.
    """
    error_sums = sums.error_sums(after_sec=after_sec)
    products = pool(error_sums.products, grouping)
    squares = pool(error_sums.squares, grouping)
    return np.maximum(ratio(products, squares), 0)


def fit_eol(sums: Sums, grouping: Grouping, *, after_sec: bool = False) -> Localization:
    """α = max(ΣrR / Σr², 0) as a localization; see ``optimal_factor``."""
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
