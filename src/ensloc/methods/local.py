"""A map of the horizontal half-width from local M15 moments: the method LOCAL."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ensloc.core.arrays import Floats, Integers, ratio
from ensloc.core.separation import cartesian
from ensloc.methods.method import Method, NeedsTrials
from ensloc.methods.pair_moments import fit_half_width

_LARGEST_RATIO = 5  # of a local half-width to the domain's, as in BUMP
_CLASSES_PER_DOUBLING = 3


class PlacedPairs(NamedTuple):
    """Pairs of columns, each with its sums over some variables and levels."""

    latitude: Floats  # of the point halfway between the two
    longitude: Floats
    distance: Floats  # km
    true_square: Floats  # E[B*ij²]
    sampled_square: Floats  # E[Bij²]


class LocalHalfWidths(NamedTuple):
    """M15's, in km."""

    latitude: Floats  # of each centre
    longitude: Floats
    half_width: Floats
    spacing: float  # between the centres
    of_domain: float


def distance_classes(distances: Floats) -> tuple[Integers, Floats]:
    """Each pair's class, and the mean distance of each class. Class 0 is for no distance."""
    is_apart = distances > 0
    shortest = distances.min(where=is_apart, initial=np.inf)
    doublings = np.log2(np.where(is_apart, distances / shortest, 1))
    classes = np.where(is_apart, 1 + np.rint(_CLASSES_PER_DOUBLING * doublings), 0).astype(int)
    counts = np.bincount(classes).astype(float)
    return classes, np.nan_to_num(ratio(np.bincount(classes, distances).astype(float), counts))


def local_half_widths(
    pairs: PlacedPairs, latitude: Floats, longitude: Floats, spacing: float
) -> LocalHalfWidths:
    """Fit Gaspari–Cohn to L = E[B*ij²] / E[Bij²] around each of some centres, in degrees.

    A pair at the distance r from a centre has the weight exp(−r² / spacing²) there. A centre takes
    the domain's half-width if its own is outside a fifth to five times that.
    """
    classes, distances = distance_classes(pairs.distance)
    in_class = np.eye(len(distances))[classes]
    true_square = in_class * pairs.true_square[:, np.newaxis]
    sampled_square = in_class * pairs.sampled_square[:, np.newaxis]
    of_domain = fit_half_width(distances, true_square.sum(axis=0), sampled_square.sum(axis=0))

    apart = cdist(cartesian(latitude, longitude), cartesian(pairs.latitude, pairs.longitude))
    weights = np.exp(-((apart / spacing) ** 2))
    local = fit_half_width(distances, weights @ true_square, weights @ sampled_square)
    is_credible = np.abs(np.log(local / of_domain)) <= np.log(_LARGEST_RATIO)
    half_width = np.where(is_credible, local, of_domain)
    return LocalHalfWidths(latitude, longitude, half_width, spacing, float(of_domain))


LOCAL = Method(
    "LOCAL",
    "a horizontal half-width that varies from place to place",
    NeedsTrials(parts=("LOCAL",)),
    needs_reference=False,
)
