"""An ensemble as the filter holds it: a mean and anomalies, with the fields of a site in lanes."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import null_space

from ensloc.core.arrays import Floats, Integers, compiled
from ensloc.core.statistics.lanes import LANES

_ROTATIONS = 61  # that are used in turn: to draw one takes longer than a small model's whole cycle


class Packed(NamedTuple):
    mean: Floats  # [site, group, lane]
    anomalies: Floats  # [site, group, member, lane]

    @classmethod
    def empty(cls, sites: int, fields: int, members: int, dtype: Any) -> Self:
        groups = -(-fields // LANES)
        return cls(
            np.zeros((sites, groups, LANES), dtype),
            np.zeros((sites, groups, members, LANES), dtype),
        )


def in_lanes(values: Any, fill: int = 0) -> Any:
    """From ``[..., field]`` to ``[..., group, lane]``."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % LANES)]
    padded = np.pad(values, padding, constant_values=fill)
    return np.ascontiguousarray(padded).reshape(*values.shape[:-1], -1, LANES)


@compiled
def pack(values: Floats, scale: Floats, packed: Packed) -> None:
    """Multiply the anomalies of ``values[member, site, field]`` by ``scale``, there and packed."""
    members, sites, fields = values.shape
    for site in range(sites):
        for field in range(fields):
            group, lane, total = field // LANES, field % LANES, 0.0
            for member in range(members):
                total += values[member, site, field]
            mean = packed.mean[site, group, lane] = total / members
            for member in range(members):
                anomaly = (values[member, site, field] - mean) * scale[site, group, lane]
                packed.anomalies[site, group, member, lane] = anomaly
                values[member, site, field] = mean + anomaly


@compiled
def unpack(packed: Packed, floors: Floats, values: Floats) -> None:
    members, sites, fields = values.shape
    for member in range(members):
        for site in range(sites):
            for field in range(fields):
                group, lane = field // LANES, field % LANES
                value = packed.mean[site, group, lane] + packed.anomalies[site, group, member, lane]
                values[member, site, field] = floors[field] if value < floors[field] else value


@compiled
def measure(
    packed: Packed, truth: Floats, weights: Floats, variable_of: Integers, out: Floats
) -> None:
    """The mean's RMS error and the RMS spread, as ``out[2, region, variable]``."""
    members, levels = packed.anomalies.shape[2], np.bincount(variable_of)
    out[:] = 0
    for site in range(len(truth)):
        for field, variable in enumerate(variable_of):
            group, lane, scatter = field // LANES, field % LANES, 0.0
            for member in range(members):
                scatter += packed.anomalies[site, group, member, lane] ** 2
            error = packed.mean[site, group, lane] - truth[site, field]
            for region in range(len(weights)):
                weight = weights[region, site] / levels[variable]
                out[0, region, variable] += weight * error**2
                out[1, region, variable] += weight * scatter / (members - 1)
    np.sqrt(out, out)


def rotate(packed: Packed, cycle: int) -> None:
    """Mix the members at random, and keep their mean and covariance."""
    packed.anomalies[...] = (
        _rotations(packed.anomalies.shape[2])[cycle % _ROTATIONS] @ packed.anomalies
    )


@lru_cache(maxsize=8)
def _rotations(members: int) -> Floats:
    random, basis = np.random.default_rng(members), null_space(np.ones((1, members)))
    q, r = np.linalg.qr(random.normal(size=(_ROTATIONS, members - 1, members - 1)))
    uniform = q * np.sign(np.einsum("nii->ni", r))[:, np.newaxis]
    return np.asarray(basis @ uniform @ basis.T)
