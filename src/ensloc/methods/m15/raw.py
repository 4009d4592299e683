"""The raw localization of each separation class, and its consistency tests (Eqs. 4 and 9 to 11)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, ratio
from ensloc.methods.m15.class_sums import ClassSums
from ensloc.methods.m15.vertical import true_cov2

# In a homogeneous field Eq. 10 is an equality, which noise alone would break in every second
# class. So it may fall short by this share of the sampling variance; a share of 1 never fails.
_EQ_10_ALLOWANCE = 0.5


class ClassStatus(IntEnum):
    VALID = 0
    NO_PAIRS = 1
    NEGATIVE_VARIANCE_PRODUCT = 2  # Eq. 9
    BELOW_SQUARED_MEAN = 3  # Eq. 10
    ABOVE_ONE = 4  # Eq. 11


class RawLocalization(NamedTuple):
    localization: Floats  # NaN unless the status is VALID
    status: Integers
    pairs: Floats
    distance: Floats  # [class]: the mean of its pairs, in km


def with_true_moments(sums: ClassSums) -> Floats:
    """Replace the sums of Bii Bjj and Ξ by those of B*ij², B*ii B*jj and Ξ* that they imply.

    Unlike the sampled ones, these mean the same for any ensemble size, so they add over cycles.
    """
    count, distance, cov, cov2, var_var, fourth = sums.moments.swapaxes(0, 1)
    n = sums.members
    d = n * (n - 2) * (n - 3)
    true = [
        true_cov2(cov2, var_var, fourth, n),
        (2 * (n - 1) * cov2 + (n - 1) * (n**2 - 3 * n + 1) * var_var - n**2 * fourth) / d,
        n**2 * (n**2 - 2 * n + 3) / ((n - 1) * d) * fourth
        - (n - 1) * (2 * n - 3) / d * (2 * cov2 + var_var),
    ]
    return np.stack([count, distance, cov, cov2, *true], axis=1)


def raw_localization(
    sums: Floats, centres: Floats, target_size: int | None = None
) -> RawLocalization:
    """From one repeat's sums ``with_true_moments``; for the ensemble's own size by default."""
    count = sums[0]
    cov, sampled, true, var_var, fourth = ratio(sums[2:], count)
    expected = sampled
    if m := target_size:
        expected = true + (fourth - true) / m + (true + var_var) / (m * (m - 1))
    failures = {
        ClassStatus.NO_PAIRS: ~(sampled > 0),
        ClassStatus.NEGATIVE_VARIANCE_PRODUCT: var_var < 0,
        ClassStatus.ABOVE_ONE: true > np.minimum(sampled, expected),
        ClassStatus.BELOW_SQUARED_MEAN: (
            true < np.maximum(cov**2 - _EQ_10_ALLOWANCE * (sampled - true), 0)
        ),
    }
    status = np.select(list(failures.values()), list(failures), ClassStatus.VALID).astype(np.int8)
    localization = np.where(status == ClassStatus.VALID, ratio(true, expected), np.nan)
    distance = ratio(sums[1].sum(axis=(1, 2)), count.sum(axis=(1, 2)))
    return RawLocalization(
        localization, status, count, np.where(np.isnan(distance), centres, distance)
    )
