"""Vertical interpolation, linear in ln p, per member and column."""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined

# Pressures that agree to single precision are the same level.
SAME_PRESSURE = 2.0**-22

_STRIP = 512  # columns whose logarithms stay in the cache
_MANTISSA_BITS = 52
_ROOT_HALF, _INFINITY = np.array([np.sqrt(0.5), np.inf]).view(np.int64).tolist()
_SERIES = 2 / np.arange(19, 0, -2)


def to_pressure_levels(
    fields: Sequence[Floats], pressure: Floats, targets: Sequence[float]
) -> list[Floats]:
    """Interpolate ``fields[member, level, column]`` to the ``targets``, without extrapolating.

    ``pressure`` has the fields' shape, or length 1 on an axis along which it does not vary. It
    is in the units of ``targets`` and may run up or down. A target on a model level takes that
    level's value whatever its neighbours hold; one outside the column is NaN.
    """
    members, _, columns = fields[0].shape
    results = [np.empty((members, len(targets), columns), field.dtype) for field in fields]
    interpolate_into(results, range(members), fields, pressure, targets)
    return results


def interpolate_into(
    results: Sequence[Floats],
    rows: Sequence[int],
    fields: Sequence[Floats],
    pressure: Floats,
    targets: Sequence[float],
) -> None:
    """As ``to_pressure_levels``, with each member going to its one of ``rows`` in the results."""
    if pressure.size == pressure.shape[1]:
        # Archives of pressure levels do not always list them in order.
        order = np.argsort(pressure.ravel())
        steps = np.diff(order)
        if (steps != 1).any() and (steps != -1).any():
            fields, pressure = [field[:, order] for field in fields], pressure[:, order]
    wanted, columns = np.log(np.asarray(targets, dtype=np.float64)), fields[0].shape[2]
    before = np.empty((len(wanted), columns), dtype=np.uint16)
    weight = np.empty(before.shape)
    for member, row in enumerate(rows):
        if member < len(pressure):
            profiles = np.broadcast_to(pressure[member], (pressure.shape[1], columns))
            _locate(np.require(profiles, requirements=["C", "W"]), wanted, before, weight)
        for field, result in zip(fields, results, strict=True):
            _blend(np.require(field[member], requirements=["C", "W"]), before, weight, result[row])


@compiled
def _locate(pressure: Floats, targets: Floats, before: Integers, weight: Floats) -> None:
    """For each ln p in ``targets``: the level before it, and the weight of the next one."""
    levels, columns = pressure.shape
    logs = np.full((levels + 1, _STRIP), np.nan)
    lowest, highest = np.full(levels + 1, np.inf), np.full(levels + 1, -np.inf)
    span = np.empty(_STRIP)
    for start in range(0, columns, _STRIP):
        strip = slice(start, start + _STRIP)
        for level in range(levels):
            lowest[level], highest[level] = _logarithms(pressure[level, strip], logs[level])
        for target, wanted in enumerate(targets):
            found, distance = before[target, strip], weight[target, strip]
            found[:], distance[:], span[:] = 0, np.nan, 1
            for level in range(levels):
                # Few layers hold the target in any column of the strip.
                if wanted < min(lowest[level], lowest[level + 1]) or wanted > max(
                    highest[level], highest[level + 1]
                ):
                    continue
                here, beyond = logs[level], logs[level + 1]
                for column in range(len(found)):
                    past, short = wanted - here[column], beyond[column] - wanted
                    is_on = abs(past) <= SAME_PRESSURE
                    takes = is_on | (past * short > 0)
                    found[column] = level if takes else found[column]
                    distance[column] = (0.0 if is_on else past) if takes else distance[column]
                    span[column] = (1.0 if is_on else past + short) if takes else span[column]
            for column in range(len(found)):
                distance[column] /= span[column]


@compiled
def _logarithms(values: Floats, logs: Floats) -> tuple[float, float]:
    """Take logarithms, with NaN for what has none, and return generous bounds for them.

    The library's takes one value at a time. This is as exact, and the compiler vectorises it.
    """
    least, most = _INFINITY, 0  # positive numbers are ordered as their bits are
    for index in range(len(values)):
        value = np.float64(values[index])
        bits, is_valid = _bits(value), (value > 0) & (value < np.inf)
        least, most = (
            min(least, bits if is_valid else _INFINITY),
            max(most, bits if is_valid else 0),
        )
        # value = 2^power × m with m from √½ to √2, and ln m = 2 artanh((m − 1) / (m + 1)).
        power = (bits - _ROOT_HALF) >> _MANTISSA_BITS
        mantissa = _number(bits - (power << _MANTISSA_BITS))
        ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
        for term in range(len(_SERIES)):
            series = series * (ratio * ratio) + _SERIES[term]
        logs[index] = np.int32(power) * np.log(2) + series * ratio + (0 if is_valid else np.nan)
    return np.log(_number(least)) - 2 * SAME_PRESSURE, np.log(_number(most)) + 2 * SAME_PRESSURE


@inlined
def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@inlined
def _number(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@compiled
def _blend(field: Floats, before: Integers, weight: Floats, result: Floats) -> None:
    flat, columns = field.reshape(-1), np.uintp(field.shape[1])
    for target in range(len(result)):
        for column in range(columns):
            at, share = before[target, column] * columns + np.uintp(column), weight[target, column]
            value = np.float64(flat[at])
            # On a level, its neighbour is not even looked at: it may be missing.
            result[target, column] = value + share * (flat[at + columns * (share > 0)] - value)
