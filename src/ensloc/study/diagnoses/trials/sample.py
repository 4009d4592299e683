"""The group ``trials`` of ``diagnosis.zarr``: a cycle's sample of observed and verifying points."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ensloc.core.arrays import Floats, Integers
from ensloc.runtime.zarr_io import read_dataset, write_dataset
from ensloc.verification.trials.patch import Patch, Points

_GROUP = "trials"
_POINT_SETS = ("observed", "observations", "verifying")


@dataclass(frozen=True)
class CycleSample:
    patches: list[Patch]
    variance: Floats  # [variable, level]: the ensemble's mean over the domain; NaN without spread
    stations: Integers  # [network]: how many lie in the domain
    radius: float  # km, of the smallest patch; infinite if one holds the whole domain


def write_sample(path: Path, sample: CycleSample) -> None:
    summary = xr.Dataset(
        {
            "variance": (("trial_variable", "trial_level"), sample.variance),
            "stations": ("network", sample.stations),
            "radius": ("one", [sample.radius]),
        },
        attrs={"patches": len(sample.patches)},
    )
    write_dataset(summary, path, _GROUP)
    for number, patch in enumerate(sample.patches):
        write_dataset(_as_dataset(patch), path, f"{_GROUP}/{number}")


def read_sample(path: Path, most_members: int, *, with_truth: bool) -> CycleSample:
    """The members were stored in random order, so the first few are a sample too."""
    summary = read_dataset(path, _GROUP)
    patches = []
    for number in range(summary.attrs["patches"]):
        stored = read_dataset(path, f"{_GROUP}/{number}")
        patches.append(_as_patch(stored, most_members, with_truth=with_truth))
    radius = float(summary["radius"].item())
    return CycleSample(patches, summary["variance"].values, summary["stations"].values, radius)


def _as_dataset(patch: Patch) -> xr.Dataset:
    terms = patch.operator.tocoo()
    dataset = xr.Dataset(
        {
            "distances": (("site", "other_site"), patch.distances),
            "operator": (("observation_point_weight", "term"), [terms.row, terms.col, terms.data]),
            "observation_type": ("observations_index", patch.observation_type),
            "block": ("verifying_index", patch.block),
            "members": (("slot", "point"), patch.members),
        }
    )
    for name in _POINT_SETS:
        points = np.array(getattr(patch, name))
        dataset[name] = (("site_position_variable_level", f"{name}_index"), points)
    if patch.truth is not None:
        dataset["truth"] = ("point", patch.truth)
    return dataset


def _as_patch(stored: xr.Dataset, most_members: int, *, with_truth: bool) -> Patch:
    observed, observations, verifying = (_as_points(stored[name].values) for name in _POINT_SETS)
    rows, columns, weights = stored["operator"].values
    return Patch(
        distances=stored["distances"].values,
        observed=observed,
        operator=csr_array((weights, (rows.astype(int), columns.astype(int)))),
        observations=observations,
        observation_type=stored["observation_type"].values,
        verifying=verifying,
        block=stored["block"].values,
        members=stored["members"].values[:most_members].copy(),
        truth=stored["truth"].values if with_truth else None,
    )


def _as_points(table: Floats) -> Points:
    site, position, variable, level = table
    return Points(site.astype(int), position, variable.astype(int), level.astype(int))
