"""Does the half-width that trials choose cycle as well as the best one?

    python benchmarks/against_cycling.py [--keep FOLDER] [PRESET...]

For each preset, a sweep of cycling runs finds the best half-width. Trials then tune on the priors
of a run with that, or with a quarter of it, on another nature run. Their choice is cycled as the
sweep was. It prints the table of docs/measured/cycling.md. `--keep` lets a stopped run go on.
"""

import argparse
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from testbed import TRAINING, Testbed
from threadpoolctl import threadpool_limits

from ensloc.verification.trials.comparison import Contender, compare
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scheme

PRESETS = ("sakov2008", "anderson-noisy", "anderson-infrequent", "model-error", "moist-gcm")
SEED = 1  # the rules of the trials were chosen with 0
RING_HALF_WIDTHS = (3.0, 4.0, 6.0, 8.0, 11.0, 15.0, 22.0, 35.0, 60.0)
RING_PERIODS = (1, 2, 3)
CLEARLY_WORSE = 1.2  # than the best so far, after which no wider taper is cycled


@cache
def cycled(testbed, half_widths):
    """The RMSE with the best of the preset's inflations, and that inflation."""
    periods = RING_PERIODS if testbed.is_ring else (1,)
    errors = {
        inflation: np.mean([testbed.run(period, half_widths, inflation).rmse for period in periods])
        for inflation in testbed.experiment.inflation.choices
    }
    inflation = min(errors, key=errors.get)
    return errors[inflation], inflation


def best_half_widths(testbed):
    def rmse(half_widths):
        return cycled(testbed, half_widths)[0]

    if testbed.is_ring:
        best = RING_HALF_WIDTHS[:1]
        for half_width in RING_HALF_WIDTHS:
            best = min(best, (half_width,), key=rmse)
            if rmse((half_width,)) > CLEARLY_WORSE * rmse(best):
                break
        return best
    (vertical,) = testbed.experiment.gc.vertical_half_widths
    horizontal, _ = min(((each, vertical) for each in testbed.experiment.gc.half_widths), key=rmse)
    return min(((horizontal, factor * vertical) for factor in (0.5, 1, 2)), key=rmse)


def tuned_on(testbed, start, has_truth):
    """The half-widths that trials choose, and the gain over the start that they promise."""
    run = testbed.run(TRAINING, start, cycled(testbed, start)[1])
    design, scales = testbed.trials(run, has_truth)
    contenders = {"CURRENT": Contender(Setting(*start), is_tuned=False)}
    comparison = compare("GC", contenders, design, Scheme("serial"), scales, map)
    setting = comparison.tuned["GC"].setting
    half_widths = setting.horizontal_half_width, setting.vertical_half_width
    return half_widths[: len(start)], comparison.gain("GC", over="CURRENT").value


def row_of(testbed):
    best = best_half_widths(testbed)
    quarter = (best[0] / 4, *best[1:])

    def in_words(half_widths):
        return " and ".join(f"{each:g}" for each in half_widths)

    def with_loss(half_widths):
        loss = 100 * (cycled(testbed, half_widths)[0] / cycled(testbed, best)[0] - 1)
        return f"{in_words(half_widths)}: {loss:+z.0f} %".replace("-", "−")

    cells = [f"`{testbed.preset}`, {testbed.members}", in_words(best), with_loss(quarter)]
    promised = {}
    for start in (quarter, best):
        for has_truth in (False, True):
            half_widths, promised[start, has_truth] = tuned_on(testbed, start, has_truth)
            cells.append(with_loss(half_widths))
    return [*cells, f"{promised[best, False]:z.1f} %".replace("-", "−")]


def main(presets, folder):
    headers = ["Preset, members", "Best", "A quarter of it"]
    headers += ["Tuned from the quarter, on members", "On the truth"]
    headers += ["Tuned from the best, on members", "On the truth", "Gain that members promise"]
    print(f"| {' | '.join(headers)} |\n{'|---' * len(headers)}|")
    for preset in presets:
        for members in Testbed(preset, 0, SEED, folder).experiment.members:
            print(f"| {' | '.join(row_of(Testbed(preset, members, SEED, folder)))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=PRESETS)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        main(arguments.presets, folder)
