"""Which of a cycle's columns lie in each of the study's regions."""

from functools import cache, partial

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.errors import InputError, listed, suggestion
from ensloc.readers.footprint import extent_in_words
from ensloc.readers.mask import read_mask
from ensloc.study.regions import Region
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore

_LEVEL_TOLERANCE = 0.01  # in ln p, since native levels are labelled by their mean pressure


def region_masks(work: StageWork, ensemble: EnsembleStore) -> list[Booleans]:
    """The whole domain, and then each region. A threshold may leave one empty in a cycle."""
    location = ensemble.location()

    @cache
    def mean_of(label: str, level: int | None) -> Floats:
        store = EnsembleStore(ensemble.path, [label])
        function = partial(_ensemble_mean, store=store, level=level)
        return np.concatenate(list(work.map(function, store.slabs())))

    masks = [np.ones(work.lineage.columns, dtype=bool)]
    for name, region in work.study.resolved_regions.items():
        key, inside = work.study.region_key(name), masks[0].copy()
        if region.latitude or region.longitude:
            if len(location) < 2:
                raise InputError(
                    f"{work.lineage.inputs[0].path}: it has no horizontal coordinates. "
                    f"Give {key} a mask instead of a box."
                )
            inside = region.contains(location["latitude"], location["longitude"])
        if region.mask:
            grid = work.store.inventory().grid
            inside &= read_mask(region.mask, grid, ensemble.positions(), location, f"{key}.mask")
        if not inside.any():
            raise InputError(
                f"{key} holds none of the domain's columns{extent_in_words(location)}. Widen it."
            )
        if region.variable:
            mean = mean_of(region.variable, _level_of(region, work, key))
            inside &= mean > (-np.inf if region.above is None else region.above)
            inside &= mean <= (np.inf if region.below is None else region.below)
        masks.append(inside)
    return masks


def _level_of(region: Region, work: StageWork, key: str) -> int | None:
    labels, levels = work.state.variables, work.state.levels.pressures
    if region.variable not in labels:
        advice = suggestion(str(region.variable), labels)
        raise InputError(f"{key}.variable is {region.variable!r}, which is not read. {advice}")
    if region.level is None:
        return None
    gaps = np.abs(np.log(np.divide(levels, region.level)))
    if gaps.min() > _LEVEL_TOLERANCE:
        known = listed((f"{level:g}" for level in levels), most=30)
        raise InputError(f"{key}.level is {region.level:g} hPa. Choose from: {known}.")
    return int(gaps.argmin())


def _ensemble_mean(columns: slice, store: EnsembleStore, level: int | None) -> Floats:
    """At one level, or else the largest in the column."""
    mean = store.read(columns)[0].mean(axis=0, dtype=np.float64)
    return np.asarray(np.fmax.reduce(mean) if level is None else mean[level])
