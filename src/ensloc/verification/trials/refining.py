"""Tune HYBRID, SCALES, PROFILE and LOCAL, and combine those that help. All on training trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.vertical import Levels
from ensloc.methods.combinations import combined_name
from ensloc.methods.hybrid import HYBRID, HYBRID_M15
from ensloc.methods.local import LOCAL, LocalHalfWidths
from ensloc.methods.profile import PROFILE, horizontal_shape
from ensloc.methods.scales import SCALES
from ensloc.verification.trials import diagnosed
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.parts import (
    BandPart,
    FactorsPart,
    MapPart,
    Part,
    ShapePart,
    StaticPart,
    WeightsByLevelPart,
)
from ensloc.verification.trials.refinements import Hybrid
from ensloc.verification.trials.tuning import Tuned, Tuner
from ensloc.verification.trials.turning import Turned, Turner

# The ``Setting.refinements`` of which a system must take one, to take that method at all.
FORMS = {
    HYBRID.name: {"static covariance", "extra members"},
    SCALES.name: {"bands"},
    PROFILE.name: {"half-widths by level", "half-widths by variable", "factors between variables"},
    LOCAL.name: {"map"},
}

# Of the ensemble's variance, for either part at the start. The closed form may be far off, since
# it takes the static draws to be independent of the members.
_USUAL_SHARES = (0.2, 1)
_USUAL_SHIFTED_SHARE = 0.5
_MOST_SPLITS_TRIED = 4
# In percent of the analysis RMSE. A band costs a system as much as its whole localization did, and
# even a field with one length has a spectrum that can be split for a little gain.
WORTH_A_BAND = 1.0


@dataclass(frozen=True, eq=False)
class ProfileShapes:
    """What PROFILE starts from, beside M15's horizontal half-widths on the training patches."""

    same_group: Floats  # [variable, variable]: 1 for those that share their half-widths
    vertical: Floats  # [variable, level]: log₂ of the factors on the vertical half-width
    factors: Floats  # [group, group], for the variables that the system can tell apart
    factor_group: Integers  # of each variable


@dataclass(frozen=True, eq=False)
class Refining:
    """What to tune beside the taper. A method that is not wanted has None, or False."""

    variables: Sequence[str]
    levels: Levels
    takes: Callable[[Setting], bool] = lambda _: True  # a form that it takes is preferred
    hybrid: Hybrid | None = None  # its source, and its number of extra members
    scales: bool = False
    profile: ProfileShapes | None = None
    local: LocalHalfWidths | None = None
    together: Sequence[tuple[str, ...]] = ()  # combinations to tune even if they do not help

    def tune(self, tuner: Tuner, taper: Tuned) -> dict[str, Tuned]:
        """By the methods' names. ``taper`` is the tuned baseline."""
        turner = Turner(tuner, taper.optimum)
        tuned = {}
        singles = {}
        if self.hybrid:
            closed = diagnosed.closed_form_setting(tuner.design, tuner.scales, self.hybrid)
            tuned[HYBRID_M15.name] = Tuned(closed, closed, {})
            singles[HYBRID.name] = self._hybrid(turner, closed)
        if self.scales:
            singles[SCALES.name] = _scales(turner)
        if self.profile:
            singles[PROFILE.name] = turner.turn(self._profile_parts(turner, self.profile))
        if self.local:
            singles[LOCAL.name] = turner.turn([MapPart(self.local)])
        combined = self._combinations(turner, singles)
        return tuned | {name: turned.tuned for name, turned in (singles | combined).items()}

    def _hybrid(self, turner: Turner, closed: Setting) -> Turned:
        assert closed.hybrid
        ratio = np.nanmean(
            diagnosed.static_variance_ratio(turner.tuner.design, turner.tuner.scales)
        )
        # The analysis wants other half-widths than the moments do, but in like proportion.
        horizontal = turner.start.horizontal_half_width / closed.horizontal_half_width
        vertical = turner.start.vertical_half_width / min(closed.vertical_half_width, 1e30)
        has_shifted = turner.tuner.design.search_trials[0].supplements.shifted is not None
        start = replace(
            closed.hybrid,
            ensemble_weight=(float(np.clip(closed.hybrid.ensemble_weight[0], *_USUAL_SHARES)),),
            static_weight=(
                float(np.clip(closed.hybrid.static_weight[0] * ratio, *_USUAL_SHARES) / ratio),
            ),
            static_horizontal_half_width=closed.hybrid.static_horizontal_half_width * horizontal,
            static_vertical_half_width=closed.hybrid.static_vertical_half_width * vertical,
            shifted_share=_USUAL_SHIFTED_SHARE if has_shifted else 0,
        )
        uniform = turner.turn([StaticPart(start, turner.tuner.axes)])
        by_level = WeightsByLevelPart(self.levels)
        if not by_level.knobs() or self._loses_the_system(uniform, [by_level]):
            return uniform
        varying = turner.turn([by_level], uniform, with_all_knobs=False)
        return varying if turner.tuner.is_better(varying.setting, uniform.setting) else uniform

    def _profile_parts(self, turner: Turner, shapes: ProfileShapes) -> list[Part]:
        """As many of the three as the system takes, or all if it takes none."""
        (moments,) = diagnosed.level_moments(turner.tuner.design, turner.tuner.scales)
        order = self.levels.bottom_up
        in_order = moments.true_square[:, order], moments.sampled_square[:, order]
        horizontal = horizontal_shape(moments.distances, *in_order, shapes.same_group)
        whole = np.array([horizontal[:, np.argsort(order)], shapes.vertical])
        by_variable = whole.mean(axis=2, keepdims=True) + np.zeros_like(whole)
        by_level = whole - by_variable
        for_all_variables = by_level.mean(axis=1, keepdims=True) + np.zeros_like(whole)

        def parts_for(names: Sequence[str]) -> list[Part]:
            level_shapes = by_level if "variable" in names else for_all_variables
            parts = {
                "level": ShapePart("by level", self.variables, self.levels, level_shapes),
                "variable": ShapePart("by variable", self.variables, self.levels, by_variable),
                "factors": FactorsPart(self.variables, shapes.factors, shapes.factor_group),
            }
            return [parts[name] for name in names if parts[name].knobs()]

        names = ("level", "variable", "factors")
        forms = [parts_for(some) for count in (3, 2, 1) for some in combinations(names, count)]
        taken = (form for form in forms if form and self.takes(turner.plain.plus(form).setting))
        return next(taken, forms[0])

    def _combinations(self, turner: Turner, singles: dict[str, Turned]) -> dict[str, Turned]:
        """The best that the system takes, the best of all, and those that were asked for."""
        reductions = turner.tuner.reductions([turned.setting for turned in singles.values()])
        ranked = [list(singles)[index] for index in np.argsort(-reductions, kind="stable")]
        helpful = [name for name in ranked if turner.helps(singles[name], turner.plain)]
        combined: dict[str, Turned] = {}

        def add(names: list[str], further: str) -> Turned:
            so_far = (singles | combined)[combined_name(names)]
            return turner.join(so_far, singles[further])

        names: list[str] = []
        for must_be_taken in (True, False):
            for name in helpful:
                if name in names:
                    continue
                so_far = (singles | combined).get(combined_name(names), turner.plain)
                if must_be_taken and not self.takes(so_far.joined(singles[name]).setting):
                    continue
                turned = add(names, name) if names else singles[name]
                if turner.helps(turned, so_far):
                    names.append(name)
                    combined[combined_name(names)] = turned
        for wanted in self.together:
            available = [name for name in ranked if name in wanted]
            for count in range(1, len(available)):
                if combined_name(available[: count + 1]) not in combined:
                    turned = add(available[:count], available[count])
                    combined[combined_name(available[: count + 1])] = turned
        return combined

    def _loses_the_system(self, turned: Turned, parts: Sequence[Part]) -> bool:
        return self.takes(turned.setting) and not self.takes(turned.plus(parts).setting)


def _scales(turner: Turner) -> Turned:
    """Up to three bands. Each further one must be clearly better, and worth what it costs."""
    so_far = turner.plain
    for name in ("first", "second"):
        more = _with_one_more_band(turner, so_far, name)
        gain = turner.tuner.gain(more.setting, so_far.setting)
        if not (gain.low > 0 and gain.value >= WORTH_A_BAND):
            break
        so_far = more
    return so_far


def _with_one_more_band(turner: Turner, so_far: Turned, name: str) -> Turned:
    """Try some splits, with half-widths in the proportions of M15's, and tune from the best."""
    design = turner.tuner.design
    smoothed = design.search_trials[0].supplements.smoothed
    assert smoothed is not None, "bands need the smoothed members"
    limits = float(smoothed.lengths[0]), float(smoothed.lengths[-1])
    splits = [band.split for band in so_far.setting.larger_bands]
    before = diagnosed.level_moments(design, turner.tuner.scales, splits)[-1].half_width

    starts = []
    for split in np.geomspace(*limits, _MOST_SPLITS_TRIED + 2)[1:-1]:
        in_order = sorted([*splits, split], reverse=True)
        bands = diagnosed.level_moments(design, turner.tuner.scales, in_order)
        its_own, last = bands[in_order.index(split)].half_width, bands[-1].half_width
        ratios = [np.nan_to_num(its_own / last, nan=1), 1][: len(turner.tuner.axes)]
        start = so_far.plus([BandPart(f"{name} band", split, ratios, limits)])
        starts.append(start.widened(np.nan_to_num(last / before, nan=1)))
    reductions = turner.tuner.reductions([start.setting for start in starts])
    return turner.turn([], starts[int(np.nanargmax(reductions))])
