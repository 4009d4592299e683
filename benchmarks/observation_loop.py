"""Does a half-width that is tuned on a filter's own observations cycle as well as the best one?

    python benchmarks/observation_loop.py [--keep FOLDER] [--seed N] [PRESET[:MEMBERS]...]

For each preset, a sweep of cycling runs finds the best half-width. A run with that, on another
nature run, gives observations and prior H(x), on which a study tunes. So does a run with a quarter
of it, three times over, each time cycling with the last result. Every result is cycled as the sweep
was. It prints the table of docs/measured/cycling.md. `--keep` lets a stopped run go on.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from against_cycling import best_half_widths, cycled
from testbed import Testbed
from threadpoolctl import threadpool_limits

from ensloc.core.cycles import UNDATED
from ensloc.export.systems import SYSTEMS
from ensloc.study.diagnoses.trials.settings import AnalysisKeys
from ensloc.study.observations.sampling import sample_observations
from ensloc.study.observations.setup import set_up_withholding
from ensloc.study.observations.tuning import runner_of
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.tuning import Tuner

PRESETS = ("sakov2008", "anderson-noisy", "anderson-infrequent", "model-error")
SEED = 1  # the rules of the trials were chosen with 0
ROUNDS = 3


def tuned_on(testbed, half_width):
    """The half-width of GC, in grid points, from one file that holds all analyses of a run."""

    def tune():
        inflation = cycled(testbed, (half_width,))[1]
        table = testbed.observation_table((half_width,), inflation)
        keys, system = AnalysisKeys(), SYSTEMS["dart"]
        random = np.random.default_rng(testbed.seed)
        sample = sample_observations(table, keys.withholding, keys.patch_observations, random)
        cycles = [UNDATED]
        setup = set_up_withholding(keys, system, {UNDATED: sample}, cycles, cycles, testbed.seed)
        tuner = Tuner(setup.design, runner_of(setup.design.search_trials, setup, system, map))
        km = tuner.tune(Setting()).setting.horizontal_half_width
        return float(f"{km / table.km_per_unit:.2g}")

    return testbed.kept(f"tuned on observations {half_width}", tune)


def row_of(testbed):
    (best,) = best_half_widths(testbed)

    def with_loss(half_width):
        loss = 100 * (cycled(testbed, (half_width,))[0] / cycled(testbed, (best,))[0] - 1)
        return f"{half_width:g}: {loss:+z.0f} %".replace("-", "−")

    rounds = [best / 4]
    for _ in range(ROUNDS):
        rounds.append(tuned_on(testbed, rounds[-1]))
    name = f"`{testbed.preset}`, {testbed.members}"
    return [name, f"{best:g}", with_loss(tuned_on(testbed, best)), *map(with_loss, rounds)]


def main(cases, seed, folder):
    headers = ["Preset, members", "Best", "Tuned from it", "A quarter of it"]
    headers += [f"Round {number}" for number in range(1, ROUNDS + 1)]
    print(f"| {' | '.join(headers)} |\n{'|---' * len(headers)}|")
    for case in cases:
        preset, *sizes = case.split(":")
        for members in sizes or Testbed(preset, 0, seed, folder).experiment.members:
            row = row_of(Testbed(preset, int(members), seed, folder))
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=PRESETS)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        main(arguments.cases, arguments.seed, folder)
