"""How often the intervals cover a known score, and how wide they are: docs/methods/intervals.md.

python benchmarks/intervals.py [STUDIES]
"""

import sys
from pathlib import Path

import numpy as np
from measure import misses, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import coverage

SEED = 20_260_001  # that no test uses, and that played no part in choosing the method
SPLITS = [*((4, verifying) for verifying in range(1, 9)), (1, 2), (0, 2), (0, 6), (16, 4)]
RIVALS = 12
BEYOND = coverage.Weather(0.03, 0.95, 6)
RUNS = {
    "No memory": (0, 0),
    "Errors last a tenth of a run": (0.1, 0),
    "A quarter": (0.25, 0),
    "A half": (0.5, 0),
    "A tenth, and seeds differ": (0.1, 1),
}


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def cell(found: coverage.Coverage) -> str:
    return f"{found.percent:.0f} ({found.width:.1f})"


def of_studies(random: np.random.Generator, count: int) -> float:
    """Print the table, and give its least coverage."""
    print_header("Training", "Verifying", *coverage.WEATHERS)
    least = 100.0
    for split in SPLITS:
        row = [
            min(coverage.of_studies(random, count, *split, weather))
            for weather in coverage.WEATHERS.values()
        ]
        print_row(*split, *map(cell, row))
        least = min(least, *(found.percent for found in row))
    return least


def of_experiments(random: np.random.Generator, count: int) -> None:
    print_header("Seeds", *RUNS)
    for seeds in (1, 2, 3, 5):
        row = [coverage.of_experiments(random, count, seeds, *run) for run in RUNS.values()]
        print_row(seeds, *map(cell, row))


def main(count: int) -> None:
    random = np.random.default_rng(SEED)
    least = of_studies(random, count)
    of_experiments(random, count)
    print()
    report("Least coverage of a study's intervals, %", least, at_least=93)
    beyond = min(coverage.of_studies(random, count, 4, 2, BEYOND))
    report("Coverage with ρ = 0.95, %", beyond.percent)
    plainly, widened = np.max(
        [
            coverage.false_winners(random, count, 4, 2, weather, RIVALS)
            for weather in coverage.WEATHERS.values()
        ],
        axis=0,
    )
    detail = f"{plainly:.1f} without the widening"
    report(f"Most studies with a false winner among {RIVALS}, %", widened, detail, at_most=5)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
    sys.exit(bool(misses))
