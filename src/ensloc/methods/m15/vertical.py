"""The localization of Ménétrier et al. (2015), as in Destouches et al. (2021), Eq. 4."""

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.sums import Sums
from ensloc.methods.method import Localization, Method, NeedsSums


def true_cov2(cov2: Floats, var_var: Floats, fourth: Floats, n: int) -> Floats:
    """E[B*ij²] from E[Bij²], E[Bii Bjj] and E[Ξ] of n members, which need not be Gaussian."""
    return np.asarray(
        (n - 1) ** 2 / (n * (n - 3)) * cov2
        + (n - 1) / (n * (n - 2) * (n - 3)) * var_var
        - n / ((n - 2) * (n - 3)) * fourth
    )


def raw_m15(sums: Sums) -> Floats:
    """E[B*²] / E[B²] from the subsamples' own moments."""
    true = true_cov2(sums.sum_cov2, sums.sum_var_var, sums.sum_fourth, sums.size)
    return ratio(true, sums.sum_cov2)


def fit_m15(sums: Sums) -> Localization:
    """Raw M15, clipped to [0, 1] and scaled to a unit diagonal, since variances are not scored."""
    factor = np.clip(raw_m15(sums), 0, 1)
    root = np.sqrt(np.einsum("vlvl->vl", factor))
    return Localization(ratio(factor, np.multiply.outer(root, root)))


M15 = Method(
    "M15",
    "the optimum estimated from the small ensemble alone",
    NeedsSums(fit_m15),
    needs_reference=False,
)
