"""Vertical interpolation, linear in ln p, per member and column."""

from collections.abc import Sequence

import numpy as np

from ensloc.arrays import Floats, Integers, compiled

# Pressures that agree to single precision are the same level.
SAME_PRESSURE = 2.0**-22


def to_pressure_levels(
    fields: Sequence[Floats], pressure: Floats, targets: Sequence[float]
) -> list[Floats]:
    """Interpolate ``fields[member, level, column]`` to the ``targets``, without extrapolating.

    ``pressure`` has the fields' shape, or length 1 on an axis along which it does not vary. It
    is in the units of ``targets`` and may run up or down. A target on a model level takes that
    level's value whatever its neighbours hold; one outside the column is NaN.
    """
    wanted = np.asarray(targets, dtype=np.float64)
    members, _, columns = fields[0].shape
    pressure = np.asarray(pressure, dtype=np.float64)
    # Archives of pressure levels do not always list them in order.
    order = np.argsort(pressure.ravel()) if pressure.size == pressure.shape[1] else np.s_[:]
    fields = [field[:, order] for field in fields]
    before, weight = _locate(np.ascontiguousarray(pressure[:, order]), wanted, np.argsort(wanted))
    shape = (members, len(wanted), columns)
    before, weight = np.broadcast_to(before, shape), np.broadcast_to(weight, shape)
    return [_blend(np.ascontiguousarray(field), before, weight) for field in fields]


@compiled
def _locate(pressure: Floats, targets: Floats, ascending: Integers) -> tuple[Integers, Floats]:
    """For each target: the index of the level before it, and the weight of the next one."""
    members, levels, columns = pressure.shape
    before = np.zeros((members, len(targets), columns), dtype=np.int32)
    weight = np.full(before.shape, np.nan)
    for member in range(members):
        for column in range(columns):
            profile = pressure[member, :, column]
            level, step = (0, 1) if _is_top_first(profile) else (levels - 1, -1)
            for target in ascending:
                wanted = targets[target]
                # Walk down to the first level that is not above the target.
                while 0 <= level < levels and not profile[level] >= wanted * (1 - SAME_PRESSURE):
                    level += step
                if not 0 <= level < levels:
                    break
                if profile[level] <= wanted * (1 + SAME_PRESSURE):
                    before[member, target, column] = level
                    weight[member, target, column] = 0.0
                elif 0 <= level - step < levels and profile[level - step] > 0:
                    first = min(level, level - step)
                    span = np.log(profile[first + 1] / profile[first])
                    before[member, target, column] = first
                    weight[member, target, column] = np.log(wanted / profile[first]) / span
    return before, weight


@compiled
def _is_top_first(profile: Floats) -> bool:
    first, last = 0, len(profile) - 1
    while first < last and not profile[first] > 0:
        first += 1
    while first < last and not profile[last] > 0:
        last -= 1
    return bool(profile[first] <= profile[last])


@compiled
def _blend(field: Floats, before: Integers, weight: Floats) -> Floats:
    result = np.empty(before.shape, dtype=field.dtype)
    for member in range(before.shape[0]):
        for target in range(before.shape[1]):
            for column in range(before.shape[2]):
                level, share = before[member, target, column], weight[member, target, column]
                value = np.float64(field[member, level, column])
                if share > 0:
                    value += share * (field[member, level + 1, column] - value)
                result[member, target, column] = value if share >= 0 else np.nan
    return result
