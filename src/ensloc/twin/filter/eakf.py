"""The serial ensemble adjustment Kalman filter (Anderson 2001, 2003), with adaptive inflation.

As in DART, the priors of the observations are computed once and then updated like the state. So
the state never acts on an observation, and a column can take all of a station's observations in
one go, while it is in the processor's cache. The result is that of taking them one by one.
"""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined
from ensloc.core.statistics.anomalies import SMALLEST_SPREAD
from ensloc.core.statistics.lanes import LANES, at_most, load, multiply_add, root, store, where
from ensloc.twin.filter.packing import Packed

_MOST_INFLATION = 100.0
# What is known of an observation: of its update, and of its prior before any was assimilated.
_SHRINK, _SHIFT, _ERROR, _MISFIT, _VARIANCE = range(5)
_CORRELATION, _LENGTH, _CURVED, _CORRECTED = range(4)  # rows of the room


class Rule(NamedTuple):
    """How the correlations with one side are corrected: by a curve if any, and then by factors."""

    near: Integers  # these two as in the side
    classes: Integers
    reach: int  # the first class from which on all factors are 0
    curve_of: Integers  # [kind, class, group, lane]
    taps: Integers  # [tap, group, lane]: the fields whose correlations are combined
    factors: Floats  # [region, kind, class, tap, group, lane]
    applied: Floats  # [2, kind, class, group, lane]: adds up r × corrected r, and r²


class Curves(NamedTuple):
    values: Floats  # [curve, knot]: the corrected r at even steps from −1 to 1; there may be none
    counts: Floats  # if not empty, adds up how often each knot was the nearest


class Inflation(NamedTuple):
    """Of the variance at each point of the state, after Anderson (2009)."""

    mean: Floats  # [site, group, lane]
    applied: Floats  # what the prior's anomalies were multiplied by
    deviation: float  # of its prior; 0 leaves it as it is


@compiled
def assimilate(
    state: Packed,
    observed: Packed,
    values: Floats,
    error_variances: Floats,
    regions: Integers,
    on_state: Rule,
    on_observed: Rule,
    curves: Curves,
    inflation: Inflation,
) -> None:
    """Update ``state`` with ``values[station, kind]``, whose priors are ``observed``."""
    (stations, kinds), dtype = values.shape, state.mean.dtype
    before = Packed(observed.mean.copy(), observed.anomalies.copy())
    units, facts = np.zeros((kinds, state.anomalies.shape[2]), dtype), np.zeros((kinds, 5))
    room = np.zeros((4, max(state.mean.shape[1], observed.mean.shape[1]), LANES), dtype)
    for station in range(stations):
        region = min(regions[station], len(on_state.factors) - 1)
        for kind in range(kinds):
            _weigh(
                observed,
                before,
                station,
                kind,
                values[station, kind],
                error_variances[kind],
                units,
                facts,
            )
            _regress(observed, station, on_observed, region, kind, 0, units, facts, curves, room)
        _pass_on(observed, station, on_observed, region, units, facts, curves, room)
        for index, site in enumerate(on_state.near[station]):
            apart = on_state.classes[station, index]
            if apart >= on_state.reach:
                break
            for kind in range(kinds):
                _regress(state, site, on_state, region, kind, apart, units, facts, curves, room)
                if inflation.deviation > 0 and facts[kind, _VARIANCE] > 0:
                    _adapt(inflation, site, kind, facts, room)


@compiled
def corrected(r: Floats, rule: Rule, curves: Curves) -> Floats:
    """What the filter makes of ``r[kind, group, lane]`` within a station's own site."""
    result, room = np.empty_like(r), np.ones((4, r.shape[1], LANES), r.dtype)
    for kind in range(len(r)):
        room[_CORRELATION] = r[kind]
        _correct(rule, 0, kind, 0, curves, room)
        result[kind] = room[_CORRECTED]
    return result


@inlined
def _weigh(
    now: Packed,
    before: Packed,
    station: int,
    kind: int,
    value: float,
    error: float,
    units: Floats,
    facts: Floats,
) -> None:
    """The observation's own update, for anomalies of unit length."""
    group, lane, members = kind // LANES, kind % LANES, units.shape[1]
    scatter = first_scatter = 0.0
    for member in range(members):
        scatter += now.anomalies[station, group, member, lane] ** 2
        first_scatter += before.anomalies[station, group, member, lane] ** 2
    length, prior = np.sqrt(scatter), scatter / (members - 1)
    varies = SMALLEST_SPREAD < length < np.inf
    for member in range(members):
        units[kind, member] = now.anomalies[station, group, member, lane] / length if varies else 0
    shift = prior / (prior + error) * (value - now.mean[station, group, lane])
    facts[kind, _SHRINK] = np.sqrt(error / (prior + error)) - 1 if varies else 0
    facts[kind, _SHIFT] = shift / length if varies else 0
    facts[kind, _ERROR] = error
    facts[kind, _MISFIT] = (value - before.mean[station, group, lane]) ** 2
    facts[kind, _VARIANCE] = first_scatter / (members - 1) if varies else 0


@inlined
def _pass_on(
    observed: Packed,
    station: int,
    rule: Rule,
    region: int,
    units: Floats,
    facts: Floats,
    curves: Curves,
    room: Floats,
) -> None:
    """To the stations that are yet to come."""
    for index in range(rule.near.shape[1]):
        other, apart = rule.near[station, index], rule.classes[station, index]
        if apart >= rule.reach:
            break
        if other > station:
            for kind in range(len(units)):
                _regress(observed, other, rule, region, kind, apart, units, facts, curves, room)


@inlined
def _regress(
    target: Packed,
    site: int,
    rule: Rule,
    region: int,
    kind: int,
    apart: int,
    units: Floats,
    facts: Floats,
    curves: Curves,
    room: Floats,
) -> None:
    _, groups, members, _ = target.anomalies.shape
    for group in range(groups):
        x = load(target.anomalies, (site, group, 0))
        product, scatter = x * units[kind, 0], x * x
        for member in range(1, members):
            x = load(target.anomalies, (site, group, member))
            product = multiply_add(x, units[kind, member], product)
            scatter = multiply_add(x, x, scatter)
        length = root(scatter)
        store(room, (_CORRELATION, group), where(length > SMALLEST_SPREAD, product / length, 0))
        store(room, (_LENGTH, group), length)
    _correct(rule, region, kind, apart, curves, room)
    for group in range(groups):
        r, better = load(room, (_CORRELATION, group)), load(room, (_CORRECTED, group))
        for row, term in enumerate((better, r)):
            at = row, kind, apart, group
            store(rule.applied, at, multiply_add(r, term, load(rule.applied, at)))
        slope = better * load(room, (_LENGTH, group))
        mean = load(target.mean, (site, group))
        store(target.mean, (site, group), multiply_add(slope, facts[kind, _SHIFT], mean))
        slope *= facts[kind, _SHRINK]
        for member in range(members):
            x = load(target.anomalies, (site, group, member))
            store(
                target.anomalies, (site, group, member), multiply_add(slope, units[kind, member], x)
            )


@inlined
def _correct(rule: Rule, region: int, kind: int, apart: int, curves: Curves, room: Floats) -> None:
    taps, groups, _ = rule.taps.shape
    source = _CORRELATION
    if len(curves.values):
        _bend(rule, kind, apart, curves, room)
        source = _CURVED
    for group in range(groups):
        factor = load(rule.factors, (region, kind, apart, taps // 2, group))
        store(room, (_CORRECTED, group), factor * load(room, (source, group)))
    for tap in range(taps):
        if tap == taps // 2:
            continue
        for group in range(groups):
            for lane in range(LANES):
                field = rule.taps[tap, group, lane]
                r = room[source, field // LANES, field % LANES] * (field >= 0)
                room[_CORRECTED, group, lane] += (
                    r * rule.factors[region, kind, apart, tap, group, lane]
                )


@inlined
def _bend(rule: Rule, kind: int, apart: int, curves: Curves, room: Floats) -> None:
    steps = curves.values.shape[1] - 1
    for group in range(rule.taps.shape[1]):
        for lane in range(LANES):
            curve = rule.curve_of[kind, apart, group, lane]
            position = (room[_CORRELATION, group, lane] + 1) * steps / 2
            position = min(position, steps) if position > 0 else 0.0
            knot = min(int(position), steps - 1)
            low, high = curves.values[curve, knot], curves.values[curve, knot + 1]
            room[_CURVED, group, lane] = low + (position - knot) * (high - low)
            if len(curves.counts) and room[_LENGTH, group, lane] > SMALLEST_SPREAD:
                curves.counts[curve, int(position + 0.5)] += 1


@inlined
def _adapt(inflation: Inflation, site: int, kind: int, facts: Floats, room: Floats) -> None:
    """Move λ to the mode of its Gaussian prior times the linearised likelihood."""
    variance = inflation.deviation**2
    for group in range(inflation.mean.shape[1]):
        mean, applied = load(inflation.mean, (site, group)), load(inflation.applied, (site, group))
        gamma, scale = at_most(abs(load(room, (_CORRECTED, group))), 1), root(mean)
        was, now = multiply_add(gamma, applied - 1, 1), multiply_add(gamma, scale - 1, 1)
        widened = now / (was * was) * facts[kind, _VARIANCE]
        expected = multiply_add(widened, now, facts[kind, _ERROR])  # θ²
        # The slope of the logarithm of the likelihood.
        slope = (
            widened * gamma * (expected - facts[kind, _MISFIT]) / (expected * expected * scale * -2)
        )
        mean += slope * (2 * variance) / (root(multiply_add(slope * slope, 4 * variance, 1)) + 1)
        store(inflation.mean, (site, group), where(mean > 1, at_most(mean, _MOST_INFLATION), 1))
