"""Whether the disk can hold what a run is going to write, and making room as it goes."""

import shutil
from pathlib import Path

import numpy as np

from ensloc.core.errors import RunError, counted
from ensloc.runtime.atomic import discard
from ensloc.study.diagnoses.registry import diagnoses_of
from ensloc.study.planning.cycle import CyclePlan
from ensloc.study.planning.keys import Keys
from ensloc.study.planning.study import Plan
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import StateDefinition
from ensloc.verification.spatial_blocks import block_count

_PADDING = 1.05  # chunks at the edges are written whole


def check_space(plan: Plan) -> None:
    """Every cycle is taken to have as many columns as the first."""
    if not (state := plan.state) or not plan.work:
        return
    member_bytes = state.columns * state.column_bytes
    small = _result_bytes(plan.study, state, plan.work[0].keys)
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


def release_ensemble(study: Study, cycle: CyclePlan) -> None:
    """One whose input is gone stays, since nothing could rebuild it."""
    is_done = not {Stage.CORRELATE, Stage.DIAGNOSE} & set(cycle.outdated)
    if not study.keep_ensemble and is_done and cycle.arrival.is_ready:
        discard(cycle.arrival.store.path(Stage.INTERPOLATE))


def _result_bytes(study: Study, state: StateDefinition, keys: Keys) -> float:
    """Of one cycle's statistics and diagnosis."""
    levels, regions = len(state.levels.pressures), 1 + len(study.resolved_regions)
    points, sizes = len(state.correlated) * levels, len(study.sizes_for(state.members))
    total = points**2 * (128 + sizes * (48 * regions + 10 * block_count(points)))
    kept = min(keys[Stage.CORRELATE].get("sampling.columns", 0), state.columns)
    total += (1 + kept) * state.members * state.column_bytes
    of_diagnoses = sum(diagnosis.disk_bytes(study, state) for diagnosis in diagnoses_of(study))
    return float(total + of_diagnoses)


def _free_bytes(folder: Path) -> int:
    return shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free


def _size(count: float) -> str:
    power = min(int(np.log10(max(count, 1)) // 3), 4)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"
