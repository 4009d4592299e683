"""M15's moments of given pairs of points, and the Gaspari–Cohn taper that suits them best."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.m15.raw import expected_square, true_moments
from ensloc.methods.taper_shapes import gaspari_cohn

_STEPS_PER_DOUBLING = 16
_WIDEST = 8  # times the largest distance


class PairMoments(NamedTuple):
    """Unbiased estimates of each pair's B*ij², B*ii B*jj and Ξ*. They hold for any size."""

    true_square: Floats
    true_var_var: Floats
    true_fourth: Floats

    def sampled_square(self, size: int) -> Floats:
        """E[Bij²] for so many members."""
        return expected_square(*self, size)


def pair_moments(first: Floats, second: Floats) -> PairMoments:
    """From the anomalies ``[member, ...]`` of four members or more, at each pair's two ends."""
    members = len(first)
    products = first * second
    covariance = products.sum(axis=0, dtype=np.float64) / (members - 1)
    fourth = np.square(products).mean(axis=0, dtype=np.float64)
    first_variance = np.square(first).sum(axis=0, dtype=np.float64) / (members - 1)
    second_variance = np.square(second).sum(axis=0, dtype=np.float64) / (members - 1)
    var_var = first_variance * second_variance
    return PairMoments(*true_moments(covariance**2, var_var, fourth, members))


def candidate_half_widths(distances: Floats, steps_per_doubling: int) -> Floats:
    """All that make a difference at these distances. Infinity alone, if they are all 0."""
    apart = distances[distances > 0]
    if not apart.size:
        return np.array([np.inf])
    first, last = np.log2([apart.min() / 2, _WIDEST * apart.max()])
    return np.asarray(2 ** np.arange(first, last, 1 / steps_per_doubling))


def explained(tapers: Floats, products: Floats, squares: Floats) -> Floats:
    """By how much the best multiple of each taper lowers Σ (α L x − y)²: (Σ L xy)² / Σ L² x².

    ``tapers`` is ``[candidate, class]``, and the sums of xy and x² are ``[..., class]``.
    """
    gain = ratio(np.maximum(products @ tapers.T, 0) ** 2, squares @ (tapers**2).T)
    return np.nan_to_num(gain)


def fit_half_width(distances: Floats, products: Floats, squares: Floats) -> Floats:
    """The half-width c that minimises Σ (α GC(d / c) x − y)², for the best amplitude α.

    Parameters
    ----------
    distances
        Of each class of pairs.
    products, squares
        The sums of xy and x² as ``[..., class]``. For M15 they are those of E[B*ij²] and E[Bij²]
        (Ménétrier et al. 2015), and for the EOL those of rR and r² (Necker et al. 2023).

    Returns
    -------
    c as ``[...]``, in the units of the distances. It is NaN where no pair lies apart.
    """
    candidates = candidate_half_widths(distances, _STEPS_PER_DOUBLING)
    tapers = gaspari_cohn(distances, candidates[:, np.newaxis])
    best = candidates[explained(tapers, products, squares).argmax(axis=-1)]
    return np.where(squares @ (distances > 0) > 0, best, np.nan)
