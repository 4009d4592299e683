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
from ensloc.study.store.records import StateDefinition

_LEVEL_TOLERANCE = 0.01  # in scale heights, since native levels are labelled by their mean


def region_masks(work: StageWork, ensemble: EnsembleStore) -> Booleans:
    """As ``[region, column]``, the whole domain first. A threshold may leave a region empty."""

    @cache
    def mean_of(label: str, level: int | None) -> Floats:
        variable = EnsembleStore(ensemble.path, [label])
        of_slab = partial(_ensemble_mean, variable=variable, level=level)
        return np.concatenate(list(work.map(of_slab, variable.slabs())))

    masks = [np.ones(work.lineage.columns, dtype=bool)]
    for name, region in work.study.resolved_regions.items():
        key = work.study.region_key(name)
        inside = _within_outline(region, key, work, ensemble)
        if region.variable:
            mean = mean_of(region.variable, _threshold_level(region, key, work.state))
            if region.above is not None:
                inside &= mean > region.above
            if region.below is not None:
                inside &= mean <= region.below
        masks.append(inside)
    return np.array(masks)


def _within_outline(region: Region, key: str, work: StageWork, ensemble: EnsembleStore) -> Booleans:
    """The columns in the region's box and mask, which are the same in every cycle."""
    location = ensemble.location()
    inside = np.ones(work.lineage.columns, dtype=bool)
    if region.latitude or region.longitude:
        if len(location) < 2:
            raise InputError(
                f"{work.lineage.inputs[0].path}: it has no horizontal coordinates. "
                f"Give {key} a mask instead of a box."
            )
        inside &= region.contains(location["latitude"], location["longitude"])
    if region.mask:
        grid = work.store.inventory().grid
        inside &= read_mask(region.mask, grid, ensemble.positions(), location, f"{key}.mask")
    if not inside.any():
        raise InputError(
            f"{key} holds none of the domain's columns{extent_in_words(location)}. Widen it."
        )
    return inside


def _threshold_level(region: Region, key: str, state: StateDefinition) -> int | None:
    """The index of the level that the region's threshold is for, if it names one."""
    if region.variable not in state.variables:
        advice = suggestion(str(region.variable), state.variables)
        raise InputError(f"{key}.variable is {region.variable!r}, which is not read. {advice}")
    if region.level is None:
        return None
    levels = state.vertical
    with np.errstate(all="ignore"):  # the level may be none that the coordinate can have
        nearest = levels.nearest(region.level)
        gap = levels.coordinate.distance(levels.values[nearest], region.level)
    if not gap <= _LEVEL_TOLERANCE * levels.coordinate.scale_height:
        known = listed((f"{level:g}" for level in levels.values), most=30)
        given = levels.coordinate.with_units(region.level)
        raise InputError(f"{key}.level is {given}. Choose from: {known}.")
    return nearest


def _ensemble_mean(slab: slice, variable: EnsembleStore, level: int | None) -> Floats:
    """At one level, or else the largest in the column."""
    mean = variable.read(slab)[0].mean(axis=0, dtype=np.float64)
    return np.asarray(np.fmax.reduce(mean) if level is None else mean[level])
