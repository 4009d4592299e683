"""A hybrid's archive: prior perturbations of a training run, to serve as extra members."""

import numpy as np
from scipy.spatial import KDTree

from ensloc.core.arrays import Integers
from ensloc.core.separation import EARTH_RADIUS, cartesian
from ensloc.methods.column_samples import Parameters
from ensloc.methods.hybrid import perturbations
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.fits.priors import Priors
from ensloc.twin.grids import Globe


def collect_archive(priors: Priors, count: int) -> Parameters:
    """``archive[perturbation, point]``: so many, or all that there are, and their ``cycles``.

    They are spread evenly over the snapshots, so that no one day's weather rules. A member
    resembles itself in the next cycle, so the members take turns.
    """
    snapshots = priors.length
    chosen = []
    cycles = []
    for number, snapshot in enumerate(priors.read()):
        members = len(snapshot.states)
        total = min(count, snapshots * members)
        turns = np.arange(total * number // snapshots, total * (number + 1) // snapshots)
        # A perturbation about its own ensemble's mean has (N − 1) / N of the variance.
        unbiased = perturbations(snapshot.states) * np.sqrt(members / (members - 1))
        chosen.append(unbiased[turns % members].astype(np.float32))
        cycles.append(np.full(len(turns), snapshot.cycle))
    return {"archive": np.concatenate(chosen), "cycles": np.concatenate(cycles)}


def zonal_moves(geometry: Geometry, farthest: int) -> Integers:
    """``[move, point]``: the points that lie up to so many grid spacings east or west of each.

    Covariances change slowly in that direction, so a perturbation that is moved a little is a
    further draw of nearly the same one (Buehner 2012).
    """
    steps = np.arange(-farthest, farthest + 1)[:, np.newaxis]
    grid = geometry.grid
    if not isinstance(grid, Globe):
        return (np.arange(grid.size) + steps) % grid.size
    longitude = grid.longitude + steps * np.degrees(geometry.spacing / EARTH_RADIUS)
    latitude = np.broadcast_to(grid.latitude, longitude.shape)
    columns = KDTree(cartesian(grid.latitude, grid.longitude))
    _, sites = columns.query(cartesian(latitude, longitude))
    points = np.arange(grid.size, dtype=np.int32).reshape(len(grid.latitude), -1)
    return np.asarray(points[sites].reshape(len(steps), -1))
