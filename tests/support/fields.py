"""Synthetic random fields on a 10 km grid at the equator, whose covariances are known."""

import numpy as np
import xarray as xr

SPACING = 10.0
_KM_PER_DEGREE = 111.195


def grid(size):
    degrees = (np.arange(size) - size / 2) * SPACING / _KM_PER_DEGREE
    return {"latitude": degrees, "longitude": degrees}


def square_root(correlation):
    """The symmetric one, which does not depend on the signs of the eigenvectors."""
    values, vectors = np.linalg.eigh(correlation)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def bell(separation, length):
    return np.exp(-((separation / length) ** 2) / 2)


class GaussianField:
    """A sum of modes, each centred on one level and with that level's horizontal length (km)."""

    def __init__(self, levels, lengths, vertical):
        self.levels = np.array(levels, float)
        self.lengths = np.array(lengths, float)
        self.modes = square_root(np.array(vertical))

    def correlation(self, distance):
        """`[distance, level, level]`."""
        decay = bell(np.asarray(distance)[:, np.newaxis], self.lengths)
        return np.einsum("ik,jk,dk->dij", self.modes, self.modes, decay)

    def draw(self, members, size, seed=0):
        noise = np.random.default_rng(seed).standard_normal((members, len(self.levels), size, size))
        apart = SPACING * np.subtract.outer(range(size), range(size))
        roots = np.array([square_root(bell(apart, length)) for length in self.lengths])
        values = np.einsum("ik,mkyx->miyx", self.modes, roots @ noise @ roots, optimize=True)
        coords = {"level": self.levels, **grid(size)}
        return xr.DataArray(values, coords, ("member", *coords))


def gaussian_optimum(correlation, members):
    return correlation**2 / (correlation**2 + (1 + correlation**2) / (members - 1))


def three_levels(length=20):
    levels_apart = np.subtract.outer(range(3), range(3))
    return GaussianField([850, 700, 500], [length] * 3, bell(levels_apart, 1.3))
