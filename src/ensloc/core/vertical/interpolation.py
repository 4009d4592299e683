"""The compiled interpolation behind ``VerticalCoordinate.interpolate_into``.

It is linear in position, and takes two steps. ``_locate`` finds the layer that holds each target
in each column, once for all variables. ``_blend`` then weights that layer's two levels.
"""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined

# Relative: levels that agree to single precision are the same level.
SAME_LEVEL = 2.0**-22

_STRIP = 512  # columns whose positions stay in the cache

# For the logarithm, which works on the bits of a float64.
_MANTISSA_BITS = 52
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
_INFINITY_BITS = int(np.float64(np.inf).view(np.int64))
_ARTANH_SERIES = 2 / np.arange(19, 0, -2)  # of 2 artanh(x) / x in x², highest power first


def interpolate_columns(
    results: Sequence[Floats],
    rows: Sequence[int],
    fields: Sequence[Floats],
    model_levels: Floats,
    targets: Floats,
    *,
    is_logarithmic: bool,
) -> None:
    """Interpolate linearly in ``model_levels``, or if ``is_logarithmic`` in their logarithm.

    ``targets`` are on the axis of the interpolation, so they are logarithms already in that case.
    The other arguments are those of ``VerticalCoordinate.interpolate_into``.
    """
    levels = model_levels.shape[1]
    columns = fields[0].shape[2]
    if model_levels.size == levels:
        # Archives of fixed levels do not always list them in order.
        order = np.argsort(model_levels.ravel())
        steps = np.diff(order)
        if (steps != 1).any() and (steps != -1).any():
            fields = [field[:, order] for field in fields]
            model_levels = model_levels[:, order]

    level_before = np.empty((len(targets), columns), dtype=np.uint16)
    next_weight = np.empty((len(targets), columns))
    for member, row in enumerate(rows):
        if member < len(model_levels):  # levels that all members share are located once
            profiles = _plain(np.broadcast_to(model_levels[member], (levels, columns)))
            _locate(profiles, targets, is_logarithmic, level_before, next_weight)
        for field, result in zip(fields, results, strict=True):
            _blend(_plain(field[member]), level_before, next_weight, result[row])


def _plain(array: Floats) -> Floats:
    """Contiguous and writable, since Numba would compile again for any other kind of array."""
    return np.require(array, requirements=["C", "W"])


@compiled
def _locate(
    profiles: Floats,
    targets: Floats,
    is_logarithmic: bool,
    level_before: Integers,
    next_weight: Floats,
) -> None:
    """Find each target in ``profiles[level, column]``.

    Both results are ``[target, column]``: the level before the target, and the weight of the level
    after that one. The weight is 0 on a level, and NaN outside the column.
    """
    levels, columns = profiles.shape
    # One more level that is missing everywhere lets the last level begin a layer too.
    positions = np.full((levels + 1, _STRIP), np.nan)
    smallest = np.full(levels + 1, np.inf)
    largest = np.full(levels + 1, -np.inf)
    thickness = np.empty(_STRIP)
    for start in range(0, columns, _STRIP):
        strip = slice(start, start + _STRIP)
        for level in range(levels):
            if is_logarithmic:
                bounds = _take_logarithms(profiles[level, strip], positions[level])
            else:
                bounds = _copy(profiles[level, strip], positions[level])
            smallest[level], largest[level] = bounds

        for index, target in enumerate(targets):
            tolerance = SAME_LEVEL if is_logarithmic else SAME_LEVEL * abs(target)
            before = level_before[index, strip]
            weight = next_weight[index, strip]  # holds the distance until it is divided below
            before[:] = 0
            weight[:] = np.nan
            thickness[:] = 1
            for level in range(levels):
                # Few layers hold the target in any column of the strip.
                layer_start = min(smallest[level], smallest[level + 1]) - 2 * tolerance
                layer_end = max(largest[level], largest[level + 1]) + 2 * tolerance
                if target < layer_start or target > layer_end:
                    continue
                this_level = positions[level]
                next_level = positions[level + 1]
                # Every column is assigned to, with no branch, so that the loop is vectorised.
                for column in range(len(before)):
                    from_this = target - this_level[column]
                    to_next = next_level[column] - target
                    is_on_level = abs(from_this) <= tolerance
                    is_in_layer = is_on_level | (from_this * to_next > 0)
                    distance = 0.0 if is_on_level else from_this
                    layer = 1.0 if is_on_level else from_this + to_next
                    before[column] = level if is_in_layer else before[column]
                    weight[column] = distance if is_in_layer else weight[column]
                    thickness[column] = layer if is_in_layer else thickness[column]
            for column in range(len(before)):
                weight[column] /= thickness[column]


@compiled
def _blend(field: Floats, level_before: Integers, next_weight: Floats, result: Floats) -> None:
    """From ``field[level, column]`` to ``result[target, column]``."""
    flat = field.reshape(-1)
    columns = np.uintp(field.shape[1])  # unsigned, which spares the test for a negative index
    for target in range(len(result)):
        for column in range(columns):
            index = level_before[target, column] * columns + np.uintp(column)
            weight = next_weight[target, column]
            value = np.float64(flat[index])
            # On a level, its neighbour is not even looked at: it may be missing.
            next_value = flat[index + columns * (weight > 0)]
            result[target, column] = value + weight * (next_value - value)


@inlined
def _copy(values: Floats, positions: Floats) -> tuple[float, float]:
    """Fill in the positions, and return the smallest and the largest that are not NaN."""
    smallest = np.inf
    largest = -np.inf
    for index in range(len(values)):
        value = np.float64(values[index])
        positions[index] = value
        smallest = value if value < smallest else smallest
        largest = value if value > largest else largest
    return smallest, largest


@compiled
def _take_logarithms(values: Floats, logarithms: Floats) -> tuple[float, float]:
    """Fill in the logarithms, with NaN where there is none. Return the smallest and the largest.

    The library's logarithm takes one value at a time. This one is as exact, and is vectorised.
    With value = 2ⁿ m and m between √½ and √2, it is n ln 2 + 2 artanh((m − 1) / (m + 1)).
    """
    # Positive numbers are ordered as their bits are.
    smallest_bits = _INFINITY_BITS
    largest_bits = 0
    for index in range(len(values)):
        value = np.float64(values[index])
        bits = _bits(value)
        is_valid = (value > 0) & (value < np.inf)
        smallest_bits = min(smallest_bits, bits if is_valid else _INFINITY_BITS)
        largest_bits = max(largest_bits, bits if is_valid else 0)

        power = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = _number(bits - (power << _MANTISSA_BITS))
        x = (mantissa - 1) / (mantissa + 1)
        series = 0.0
        for term in range(len(_ARTANH_SERIES)):
            series = series * (x * x) + _ARTANH_SERIES[term]
        logarithm = np.int32(power) * np.log(2) + series * x
        logarithms[index] = logarithm + (0 if is_valid else np.nan)
    return np.log(_number(smallest_bits)), np.log(_number(largest_bits))


@inlined
def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@inlined
def _number(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))
