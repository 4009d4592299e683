"""What a Dask worker does in the evaluation: fit one method on sampled columns, and try it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ensloc.arrays import Floats
from ensloc.methods.registry import SAMPLED
from ensloc.methods.sampled.subsamples import ColumnSample, Parameters, Training, batches_of
from ensloc.methods.verification import Errors
from ensloc.statistics.spatial_blocks import block_count
from ensloc.store.parts import PartStore

# A method trains on at most so many cycles, evenly spaced, and so many cycles' worth of columns.
_MOST_CYCLES, _MOST_SAMPLES = 24, 4

SampleErrors = tuple[Errors, Errors]  # the method's, and those of RAW on the same columns


@dataclass(frozen=True)
class Trial:
    method: str
    settings: Training  # without its samples
    columns: int  # in each cycle's sample, at most
    region: int  # to fit on; 0 is the whole domain, which is then tried in every region
    training: Sequence[PartStore]
    verification: Mapping[str, PartStore]


@dataclass(frozen=True)
class Outcome:
    parameters: Parameters
    errors: dict[tuple[str, int], SampleErrors]  # by cycle and region


def run_trial(trial: Trial) -> Outcome | None:
    """None if no sampled column lies in the region."""
    method = SAMPLED[trial.method]
    with threadpool_limits(1, "blas"):
        if not (samples := _training_samples(trial)):
            return None
        parameters = method.fit(replace(trial.settings, samples=samples))
        del samples
        errors: dict[tuple[str, int], SampleErrors] = {}
        for cycle, store in trial.verification.items() if method.apply else ():
            sample, regions = store.columns(trial.columns)
            found = _errors(trial, parameters, sample, regions * sample.weights)
            errors |= {(cycle, region): own for region, own in enumerate(found)}
    return Outcome(parameters, errors)


def _training_samples(trial: Trial) -> list[ColumnSample]:
    count = min(len(trial.training), _MOST_CYCLES)
    samples = []
    for index in np.linspace(0, len(trial.training) - 1, count).round().astype(int):
        sample, regions = trial.training[index].columns(-(-trial.columns * _MOST_SAMPLES // count))
        if regions[trial.region].any():
            samples.append(sample.take(regions[trial.region]) if trial.region else sample)
    return samples


def _errors(
    trial: Trial, parameters: Parameters, sample: ColumnSample, weights: Floats
) -> list[SampleErrors]:
    """For each row of ``weights[region, column]``."""
    settings, apply = trial.settings, SAMPLED[trial.method].apply
    assert apply
    shape, by_column = settings.sums.count.shape, []
    for batch in batches_of(sample, settings.sums.size, settings.reference):
        squares = [
            (r - batch.reference) ** 2 * batch.counts for r in (apply(parameters, batch), batch.r)
        ]
        by_column.append(
            [s.sum(axis=1, dtype=np.float64).reshape(-1, *shape).sum(axis=-1) for s in squares]
        )
    own, raw = np.concatenate(by_column, axis=1)

    def summed(errors: Floats, weight: Floats) -> Errors:
        by_block = np.bincount(
            sample.blocks, weight * errors.sum(axis=(1, 2, 3)), block_count(settings.points)
        )
        return Errors(np.tensordot(weight, errors, 1), by_block.astype(float))

    return [(summed(own, weight), summed(raw, weight)) for weight in weights]
