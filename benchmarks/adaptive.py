"""What the adaptive methods gain in verification: the first table of docs/methods/adaptive.md.

`python benchmarks/adaptive.py [ENSEMBLE ...]` needs `../shared/data/ensembles`, or that folder in
`ENSEMBLES`.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from measure import misses, report
from studies import workers, write_study

from ensloc.cli.demo.folder import write_demo
from ensloc.study.evaluation.evaluate import evaluate
from ensloc.study.run import open_run
from ensloc.study.settings import load_study

DATA = Path(os.environ.get("ENSEMBLES", Path(__file__).parents[2] / "shared/data/ensembles"))
METHODS = ["LEARNED-PLACE", "LEARNED", "HYBRID", "CER", "MAP", "SINGLE"]
METHODS += ["SEC", "GC", "LEDOIT-WOLF", "NICE", "GGF", "THRESHOLD"]
TIMES_SINGLE = 2.5  # the goal for LEARNED on SPEEDY


def real(name: str, size: int, **input_keys) -> dict:
    """These have so few members that a full reference would favour every large factor."""
    sampling = {"size": size, "reference": "held-out"}
    return {"input": {"path": str(DATA / name), **input_keys}, "levels": None, "sampling": sampling}


SPEEDY = {
    "input": {"path": str(DATA / "speedy/{cycle}.nc")},
    "levels": [850, 700, 500, 400, 300, 200, 100],
    "verify": 2,
}
LARGE = {
    "SPEEDY": SPEEDY,
    "Demo": {
        "input": {"path": "demo/synthetic/{cycle:%Y%m%d%H}.nc"},
        "levels": [925, 850, 700, 600, 500, 400, 300, 250, 200, 150],
        "verify": 2,
    },
}
SMALL = {
    "ERA5": real("era5_eda.nc", 5),
    "ERA5-global": real("era5-levels-members.grib", 5) | {"domain": {"stride": 3}},
    "MEPS": real("meps_10mem.nc", 5, lead="6h"),
    "MEPS-lagged": real("meps_lagged_60mem.nc", 20),
    "NCAR": real("ncar_ens_OUN_10mem.nc", 5),
    "UM": real("um_18mem.nc", 9, lead="24h"),
}


@contextmanager
def finished_cycles(name: str, methods: list[str], cluster: dict) -> Iterator:
    """The run of that ensemble's study, up to its evaluation."""
    with tempfile.TemporaryDirectory() as folder:
        if name == "Demo":
            Path(folder, "demo").mkdir()
            write_demo(Path(folder, "demo"))
        file = write_study(Path(folder), cluster=cluster, methods=methods, **(LARGE | SMALL)[name])
        with open_run(load_study(file)) as planned:
            yield planned.after(planned.compute_cycles())


def scores_of(name: str, cluster: dict) -> pd.DataFrame:
    with finished_cycles(name, METHODS, cluster) as run:
        evaluate(run.plan, run.plan.request(), None, run.workers)
        return pd.read_csv(run.plan.output.folder / "scores.csv", index_col="method")


def print_table(corner: str, cells: pd.DataFrame) -> None:
    print(f"| {corner} | {' | '.join(cells.columns)} |\n{'|---' * (1 + cells.shape[1])}|")
    for label, row in cells.iterrows():
        print(f"| {label} | {' | '.join(row).replace('-', '−')} |")
    print(flush=True)


def cells_of(scores: pd.DataFrame) -> dict[str, str]:
    reduction = scores["reduction_percent"]
    margin = scores["reduction_high"] - reduction
    cells = {f"`{name}`": f"{reduction[name]:.1f} ± {margin[name]:.1f}" for name in METHODS}
    for rival in ("HYBRID", "SINGLE"):
        for name in ("LEARNED", "LEARNED-PLACE"):
            cells[f"`{name}` / `{rival}`"] = f"{reduction[name] / reduction[rival]:.2f}"
    return cells


def main(names: list[str]) -> None:
    with workers(2) as cluster:
        scores = {name: scores_of(name, cluster) for name in names or LARGE}
    print_table("Method", pd.DataFrame({name: cells_of(scores[name]) for name in scores}))
    for name, table in scores.items():
        leaders = table.head(3).filter(regex="^difference|^tied").round(2)
        print(f"{name}: the differences from the best\n{leaders}\n")
    if "SPEEDY" in scores:
        reduction = scores["SPEEDY"]["reduction_percent"]
        ratio = reduction["LEARNED"] / reduction["SINGLE"]
        report("LEARNED / SINGLE on SPEEDY", ratio, at_least=TIMES_SINGLE)


if __name__ == "__main__":
    main(sys.argv[1:])
    sys.exit(bool(misses))
