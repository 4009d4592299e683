"""Whether the disk can hold what a run is going to write."""

import shutil
from pathlib import Path

import numpy as np

from ensloc.errors import RunError, counted
from ensloc.planning.study import Plan
from ensloc.stage_names import Stage

_PADDING = 1.05  # chunks at the edges are written whole
_BYTES_PER_PAIR = 16 * 8  # the sums and the diagnosis


def check_space(plan: Plan) -> None:
    """Every cycle is taken to have as many columns as the first."""
    if not (basis := plan.basis) or not plan.work:
        return
    levels = len(basis.levels.pressures)
    member_bytes = (
        basis.columns * levels * sum(np.dtype(v.dtype).itemsize for v in basis.variables.values())
    )
    small = _BYTES_PER_PAIR * (len(basis.correlated) * levels) ** 2
    used = needed = largest = 0.0
    for cycle in plan.work:
        is_written = cycle.start in (Stage.INGEST, Stage.INTERPOLATE)
        ensemble = is_written * _PADDING * cycle.arrival.members * member_bytes
        needed, largest = max(needed, used + ensemble + small), max(largest, ensemble)
        # An earlier result goes only once the new one is whole.
        is_added = (
            plan.study.keep_ensemble and not cycle.arrival.store.path(Stage.INTERPOLATE).exists()
        )
        used += is_added * ensemble + small
    free = _free_bytes(plan.output.folder)
    if needed > free:
        remedies = ["free some space", "choose another output", "take fewer columns with domain"]
        if plan.study.keep_ensemble and largest + small * len(plan.work) <= free:
            remedies.insert(0, f"set keep_ensemble: false, which needs {_size(largest)}")
        cycles = counted(len(plan.work), "cycle")
        raise RunError(
            f"There is not enough space for {plan.output.folder}: {cycles} "
            f"would take about {_size(needed)}, and {_size(free)} is free. Nothing was computed. "
            f"To go on, {', '.join(remedies[:-1])}, or {remedies[-1]}."
        )


def _free_bytes(folder: Path) -> int:
    return shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free


def _size(count: float) -> str:
    power = min(int(np.log10(max(count, 1)) // 3), 4)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"
