"""The answer of the trials in words: the setting, its gain, and how far to trust it."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ensloc.core.errors import counted
from ensloc.core.vertical import VerticalCoordinate
from ensloc.methods import registry
from ensloc.methods.hybrid import HYBRID, HYBRID_M15
from ensloc.study.diagnoses.trials.advice import MEMBER_BIAS, Recommendation, best_of_all
from ensloc.study.diagnoses.trials.file_wording import errors_in_other_units, files_in_words
from ensloc.study.diagnoses.trials.networks import Network
from ensloc.study.diagnoses.trials.settings import MOST_MEMBERS, AnalysisKeys
from ensloc.study.diagnoses.trials.setup import TrialSetup
from ensloc.study.diagnoses.trials.tuning import TrialFindings
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.scores import FEWEST_CYCLES_AS_REPLICATES, Estimate

# Of a patch's radius. A wider taper would give weight to stations that the patch does not have.
WIDEST_HALF_WIDTH_IN_A_PATCH = 0.75
_FURTHEST_WORTH = 4  # times the ensemble's size
_LEAST_REDUCTION = 1  # in percent
_USELESS_ERROR = 50  # times the spread


def headline(findings: TrialFindings) -> str:
    """What to do, what it gains, and what a more intricate method would."""
    return " ".join(filter(None, [_advice_in_words(findings), _beyond_the_taper(findings)]))


def _beyond_the_taper(findings: TrialFindings) -> str:
    comparison = findings.comparison
    if findings.refining is None:
        return ""

    def against_the_taper(name: str) -> str:
        baseline = comparison.baseline
        words = f"{_below(comparison.gain(name, over=baseline))} tuned {baseline}'s"
        worth = members_worth(comparison.worth(name), findings.setup.design.size)
        if not worth:
            return words
        return f"{words}, and worth {f'about {worth}' if worth.isdigit() else worth} members"

    sentences = []
    advised = findings.advice.method
    if advised != comparison.baseline and not findings.advice.keeps_current:
        sentences.append(f"It is {against_the_taper(advised)}.")
    best = best_of_all(comparison)
    if best not in (advised, comparison.baseline):
        why_not = "not clearly better"
        if not findings.system.takes(comparison.tuned[best].setting):
            why_not = f"not for {findings.system.title}"
        sentences.append(f"The best of all, but {why_not}, is {best}: {against_the_taper(best)}.")
    return " ".join(sentences)


def _advice_in_words(findings: TrialFindings) -> str:
    comparison = findings.comparison
    advice = findings.advice
    coordinate = findings.setup.state.vertical.coordinate
    setting = setting_in_words(findings.setting, coordinate)
    over_raw = _below(comparison.gain(advice.method, over=registry.UNLOCALIZED.name))
    opening = f"For {findings.system.title} with {size_in_words(findings.setup)}"
    if advice.verdict is Recommendation.USE:
        return (
            f"{opening}, use {setting}. The analysis error is {over_raw} that without localization."
        )

    over_current = percent(comparison.gain(advice.best, over=registry.CURRENT_SETTING.name))
    if advice.verdict is Recommendation.CHANGE:
        return (
            f"{opening}, use {setting}. The analysis error is {over_current} below that of your "
            f"current setting, and {over_raw} that without localization."
        )
    reason = "is no clear gain"
    if advice.verdict is Recommendation.KEEP_WITHIN_BIAS:
        reason = "is within the bias of left-out members"
    return (
        f"{opening}, keep your current setting: {setting}. Its analysis error is {over_raw} "
        f"that without localization. Tuning lowers it by {over_current}, which {reason}."
    )


def remarks(findings: TrialFindings) -> list[str]:
    """What the answer rests on."""
    setup = findings.setup
    networks = zip(setup.networks, setup.stations, strict=True)
    observed = "; ".join(_network_in_words(setup, network, count) for network, count in networks)
    if setup.keys.observations == AnalysisKeys().observations:
        observed += (
            ". That network is made up. The best taper depends on it, so describe your own in "
            "analysis.observations"
        )
    return [
        range_in_words(findings),
        f"The trials analyse with {findings.system.analysis_in_words}. They observe {observed}.",
        _verification_in_words(setup),
        _bias_in_words(setup),
        *_hybrid_in_words(findings),
        *findings.left_out.values(),
    ]


def _hybrid_in_words(findings: TrialFindings) -> list[str]:
    if not (findings.refining and findings.refining.hybrid):
        return []
    comparison = findings.comparison
    tuned = comparison.tuned[HYBRID.name].setting.hybrid
    closed = comparison.tuned[HYBRID_M15.name].setting.hybrid
    assert tuned and closed  # noqa: PT018
    source = "the draws in analysis.static"
    if tuned.source == "archive":
        source = "an archive of the other training cycles"
    if tuned.extra_members:
        use = f"takes {tuned.extra_members} extra members from {source}. The export writes them."
    else:
        use = f"takes its static covariance from {source}."
        if tuned.source == "archive":
            use += (
                " Its weights and gain hold for a B like that. To tune them for your own B, give "
                "draws of it in analysis.static."
            )
    return [
        f"{HYBRID.name} {use} The trials weight the ensemble with {weights(tuned.ensemble_weight)} "
        f"and the static part with {weights(tuned.static_weight)}. The closed form gives "
        f"{weights(closed.ensemble_weight)} and {weights(closed.static_weight)}, with an analysis "
        f"error {_below(comparison.gain(HYBRID_M15.name, over=HYBRID.name))} theirs."
    ]


def warnings(findings: TrialFindings) -> list[str]:
    tuned = findings.comparison.tuned[findings.advice.best]
    radius = findings.setup.radius
    outgrows_patch = tuned.setting.horizontal_half_width > WIDEST_HALF_WIDTH_IN_A_PATCH * radius
    texts = []
    for direction, edge in tuned.edges.items():
        if edge == "narrowest":
            meaning = "No observation helps its neighbours that way; check the ensemble's spread."
        elif direction == "horizontal" and outgrows_patch:
            meaning = "So it was not found; do not use this one."
        else:
            meaning = f"These trials find no use for a {direction} taper."
        texts.append(
            f"The best {direction} half-width is at the edge of the search, at the {edge} that "
            f"makes a difference. {meaning}"
        )
    if outgrows_patch:
        texts.append(
            f"The trials see the stations within about {radius:.0f} km only, and the taper reaches "
            "well beyond, so it may be too wide. Raise analysis.patch_observations, or observe "
            "fewer levels."
        )
    if not _tells_settings_apart(findings):
        texts.append(
            "Even the best analysis is not clearly better than its prior, nor than one without "
            "localization, so the trials cannot tell settings apart. Add cycles, or give "
            "analysis.observations a denser network."
        )
    return texts + _useless_observations(findings.setup)


def _tells_settings_apart(findings: TrialFindings) -> bool:
    best = findings.advice.best
    reduction = findings.comparison.reduction(best)
    gain = findings.comparison.gain(best, over=registry.UNLOCALIZED.name)
    # Assimilating nothing at all would beat a harmful analysis too.
    return reduction.low > 0 or (gain.low > 0 and reduction.value > _LEAST_REDUCTION)


def _useless_observations(setup: TrialSetup) -> list[str]:
    """Errors far above the spread on all levels are most likely in other units."""
    texts = []
    for network in setup.networks:
        if record := setup.file_networks.get(network.key):
            texts += errors_in_other_units(record, setup.state.correlated, setup.scales.spread)
            continue
        for variable, label in enumerate(setup.state.correlated):
            errors = [kind.error for kind in network.types if kind.variable == variable]
            spreads = setup.scales.spread[variable]
            spread = spreads.max(where=np.isfinite(spreads), initial=0)
            if errors and errors[0] > _USELESS_ERROR * spread:
                texts.append(
                    f"{network.key}.errors gives {label} an error of {errors[0]:g}, but its spread "
                    f"is at most {spread:.2g}, so those observations do nothing. Check the units."
                )
    return texts


def setting_in_words(setting: Setting, coordinate: VerticalCoordinate) -> str:
    if np.isinf(setting.horizontal_half_width):
        return "no localization"
    words = f"a half-width of {half_width(setting.horizontal_half_width)} km"
    if np.isfinite(setting.vertical_half_width):
        words += f", and {half_width(setting.vertical_half_width)} in {coordinate.distance_name}"
        words += " vertically"
    if setting.by_type:
        words += f", but with their own for {counted(len(setting.by_type), 'observation type')}"
    words = ", ".join([words, *_refinements_in_words(setting)])
    if hybrid := setting.hybrid:
        static = "a static covariance"
        if hybrid.extra_members:
            static = counted(hybrid.extra_members, "extra member")
        return (
            f"a hybrid that weights the ensemble with {weights(hybrid.ensemble_weight)} and "
            f"{static} with {weights(hybrid.static_weight)}, with {words}"
        )
    return f"the sampling error correction with {words}" if setting.with_sec else words


def _refinements_in_words(setting: Setting) -> list[str]:
    words = []
    if setting.larger_bands:
        own = " and ".join(half_width(band.horizontal_half_width) for band in setting.larger_bands)
        splits = " and ".join(half_width(band.split) for band in setting.larger_bands)
        words.append(f"but {own} km for the scales above {splits} km")
    ways = {"half-widths by level": "level", "half-widths by variable": "variable", "map": "place"}
    if varying := [way for name, way in ways.items() if name in setting.refinements]:
        words.append(f"varying by {' and '.join(varying)}")
    if setting.variable_factors:
        words.append("and factors between variables")
    return words


def weights(by_level: Sequence[float]) -> str:
    """One, or their range."""
    return " to ".join(dict.fromkeys(f"{weight:g}" for weight in (min(by_level), max(by_level))))


def members_worth(worth: float, size: int) -> str:
    """Empty if it is not known. It is measured near ``size``, so it is not taken far beyond."""
    if not worth > 0:
        return ""
    if worth > _FURTHEST_WORTH * size:
        return f"over {_FURTHEST_WORTH * size}"
    if worth < size / _FURTHEST_WORTH:
        return f"under {ceil(size / _FURTHEST_WORTH)}"
    return f"{worth:.0f}"


def size_in_words(setup: TrialSetup) -> str:
    wanted = setup.keys.members or setup.members
    if setup.design.size == wanted or wanted > MOST_MEMBERS:
        return counted(setup.design.size, "member")
    return f"about {wanted} members"


def _below(gain: Estimate) -> str:
    side = "above" if gain.value < 0 else "below"
    return f"{percent(gain._replace(value=abs(gain.value)))} {side}"


def percent(estimate: Estimate) -> str:
    if np.isnan(estimate.margin):
        return f"{estimate.value:z.1f} %"
    return f"{estimate.value:z.1f} ± {estimate.margin:.1f} %"


def half_width(value: float) -> str:
    """Empty for none."""
    if not np.isfinite(value):
        return ""
    return np.format_float_positional(value, precision=4, fractional=False, trim="-")


def range_in_words(findings: TrialFindings) -> str:
    units = {
        "horizontal": "km",
        "vertical": f"in {findings.setup.state.vertical.coordinate.distance_name}",
    }
    ranges = []
    for direction, curve in findings.comparison.curves.items():
        first, last = map(half_width, curve.range_as_good)
        if curve.is_as_good[0]:
            first += " or less"
        if curve.is_as_good[-1]:
            last += " or more"
        ranges.append(f"{' to '.join(dict.fromkeys([first, last]))} {units[direction]}")
    return (
        f"Half-widths of {findings.comparison.baseline} that cannot be told from the best: "
        f"{', and '.join(ranges)}."
    )


def _network_in_words(setup: TrialSetup, network: Network, stations: int) -> str:
    if record := setup.file_networks.get(network.key):
        return files_in_words(record, stations)
    words = f"{counted(len(network.types), 'value')} at each of {counted(stations, 'station')}"
    if network.station_file:
        return f"{words}, which are the columns that the list's stations within the domain fall on"
    return words


def _verification_in_words(setup: TrialSetup) -> str:
    against = "the truth" if setup.verified_against == "truth" else "members that were left out"
    split = (
        f"Tuned on {counted(len(setup.training), 'cycle')} and verified on "
        f"{counted(len(setup.verification), 'other')}"
    )
    if setup.is_split_in_space:
        split = "Tuned on one half of the only cycle's domain and verified on the other"
    intervals = "± gives 95 % intervals"
    if len({*setup.training, *setup.verification}) < FEWEST_CYCLES_AS_REPLICATES:
        intervals += (
            f" for this weather only: how other days differ takes {FEWEST_CYCLES_AS_REPLICATES} "
            "cycles to see"
        )
    return f"{split}, against {against}, with priors of {setup.design.size} members. {intervals}."


def _bias_in_words(setup: TrialSetup) -> str:
    if setup.verified_against == "truth":
        return (
            "A trial is one analysis. It moves a poor setting only part of the way, so tune again "
            "after cycling with the new one."
        )
    words = (
        "Left-out members of a filter that is already well tuned choose too narrow a taper, and "
        f"promise a gain of up to {MEMBER_BIAS:g} % that cycling does not keep. They know "
        "nothing of model error either, with which a much wider taper may gain less than promised."
    )
    if setup.keys.current:
        return words
    return f"{words} Give analysis.current before you narrow a setting that works."
