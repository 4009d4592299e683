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
    pairs: Floats  # how many pairs of points lie behind it
    distance: Floats  # [class]: the mean of its pairs, in km


def with_true_moments(sums: ClassSums) -> Floats:
    """Replace the sums of Bii Bjj and Ξ by those of B*ij², B*ii B*jj and Ξ* that they imply.

    Unlike the sampled ones, these mean the same for any ensemble size, so they add over cycles.
    The result is ``[repeat, moment, class, level, level]``.
    """
    count, distance, cov, cov2, var_var, fourth = sums.moments.swapaxes(0, 1)
    true = true_moments(cov2, var_var, fourth, sums.members)
    return np.stack([count, distance, cov, cov2, *true], axis=1)


def true_moments(
    cov2: Floats, var_var: Floats, fourth: Floats, n: int
) -> tuple[Floats, Floats, Floats]:
    """E[B*ij²], E[B*ii B*jj] and E[Ξ*], from E[Bij²], E[Bii Bjj] and E[Ξ] of n members."""
    d = n * (n - 2) * (n - 3)
    true_square = true_cov2(cov2, var_var, fourth, n)
    true_var_var = (2 * (n - 1) * cov2 + (n - 1) * (n**2 - 3 * n + 1) * var_var - n**2 * fourth) / d
    true_fourth = n**2 * (n**2 - 2 * n + 3) / ((n - 1) * d) * fourth
    true_fourth -= (n - 1) * (2 * n - 3) / d * (2 * cov2 + var_var)
    return true_square, true_var_var, true_fourth


def expected_square(
    true_square: Floats, true_var_var: Floats, true_fourth: Floats, size: int
) -> Floats:
    """E[Bij²] for so many members, from the ``true_moments``."""
    first_order = (true_fourth - true_square) / size
    second_order = (true_square + true_var_var) / (size * (size - 1))
    return true_square + first_order + second_order


def raw_localization(
    sums: Floats, centres: Floats, target_size: int | None = None
) -> RawLocalization:
    """L = E[B*ij²] / E[Bij²] for each class (Eq. 4), where the class passes its tests.

    Parameters
    ----------
    sums
        One repeat of ``with_true_moments``.
    centres
        Of the classes, in km. They stand in for the distance of a class without pairs.
    target_size
        The number of members M to localize for; by default the ensemble's. With A = E[B*ij²],
        M members have E[Bij²] = A + (E[Ξ*] − A) / M + (A + E[B*ii B*jj]) / (M (M − 1)).
    """
    count, total_distance = sums[:2]
    cov, sampled_square, true_square, true_var_var, true_fourth = ratio(sums[2:], count)
    target_square = sampled_square
    if target_size:
        target_square = expected_square(true_square, true_var_var, true_fourth, target_size)

    least_square = cov**2 - _EQ_10_ALLOWANCE * (sampled_square - true_square)
    failures = {
        ClassStatus.NO_PAIRS: ~(sampled_square > 0),
        ClassStatus.NEGATIVE_VARIANCE_PRODUCT: true_var_var < 0,
        ClassStatus.ABOVE_ONE: true_square > np.minimum(sampled_square, target_square),
        ClassStatus.BELOW_SQUARED_MEAN: true_square < np.maximum(least_square, 0),
    }
    status = np.select(list(failures.values()), list(failures), ClassStatus.VALID).astype(np.int8)
    localization = np.where(status == ClassStatus.VALID, ratio(true_square, target_square), np.nan)

    distance = ratio(total_distance.sum(axis=(1, 2)), count.sum(axis=(1, 2)))
    distance = np.where(np.isnan(distance), centres, distance)
    return RawLocalization(localization, status, count, distance)
