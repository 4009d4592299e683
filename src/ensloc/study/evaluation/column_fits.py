"""What a Dask worker does in the evaluation: fit one method on sampled columns, and try it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import Floats
from ensloc.methods import registry
from ensloc.methods.column_samples import ColumnSample, Parameters, Training, batches_of
from ensloc.study.store.statistics import StatisticsStore
from ensloc.verification.correlation_error import SquaredErrors
from ensloc.verification.spatial_blocks import block_count

# A method trains on at most so many cycles, evenly spaced, and so many cycles' worth of columns.
_MOST_CYCLES, _MOST_SAMPLES = 24, 4
_PARTS_OF_ONE_CYCLE = 4

SampleErrors = tuple[
    SquaredErrors, SquaredErrors
]  # the method's, and those of RAW on the same columns


@dataclass(frozen=True)
class Trial:
    method: str
    settings: Training  # without its samples
    columns: int  # in each cycle's sample, at most
    region: int  # to fit on; 0 is the whole domain, which is then tried in every region
    training: Sequence[StatisticsStore]
    verification: Mapping[str, StatisticsStore]


@dataclass(frozen=True)
class Outcome:
    parameters: Parameters
    errors: dict[tuple[str, int], SampleErrors]  # by cycle and region


def run_trial(trial: Trial) -> Outcome | None:
    """None if no sampled column lies in the region."""
    method = registry.named(trial.method)
    with threadpool_limits(1, "blas"):
        if not (samples := _training_samples(trial)):
            return None
        parameters = method.fit_to_columns(replace(trial.settings, samples=samples))
        del samples
        errors: dict[tuple[str, int], SampleErrors] = {}
        for cycle, store in trial.verification.items() if method.has_apply else ():
            sample, regions = store.columns(trial.columns)
            if method.sees_the_column and store in trial.training:
                by_column = _unseen_errors(trial, parameters, sample)
            else:
                by_column = _column_errors(trial, parameters, sample)
            found = [
                _summed(trial, by_column, sample, weight) for weight in regions * sample.weights
            ]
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


def _column_errors(trial: Trial, parameters: Parameters, sample: ColumnSample) -> Floats:
    """The method's and RAW's, as ``[2, column, ref_variable, ref_level, variable]``."""
    settings, apply = trial.settings, registry.named(trial.method).apply
    shape, parts = settings.sums.count.shape, []
    for batch in batches_of(sample, settings.sums.size, settings.reference):
        squares = [
            (r - batch.reference) ** 2 * batch.counts for r in (apply(parameters, batch), batch.r)
        ]
        parts.append(
            [s.sum(axis=1, dtype=np.float64).reshape(-1, *shape).sum(axis=-1) for s in squares]
        )
    return np.concatenate(parts, axis=1)


def _unseen_errors(trial: Trial, parameters: Parameters, sample: ColumnSample) -> Floats:
    """Of a study's only cycle, which the method would recall: fit it without each part."""
    blocks = np.unique(sample.blocks)
    if len(blocks) < 2 or not parameters:
        return _column_errors(trial, parameters, sample)
    errors = np.empty((2, len(sample.values), *trial.settings.sums.count.shape[:-1]))
    for run in np.array_split(blocks, min(len(blocks), _PARTS_OF_ONE_CYCLE)):
        is_held = np.isin(sample.blocks, run)
        without = registry.named(trial.method).fit_to_columns(
            replace(trial.settings, samples=[sample.take(~is_held)])
        )
        errors[:, is_held] = _column_errors(trial, without, sample.take(is_held))
    return errors


def _summed(trial: Trial, by_column: Floats, sample: ColumnSample, weight: Floats) -> SampleErrors:
    def summed(errors: Floats) -> SquaredErrors:
        totals = weight * errors.sum(axis=(1, 2, 3))
        by_block = np.bincount(sample.blocks, totals, block_count(trial.settings.points))
        return SquaredErrors(np.tensordot(weight, errors, 1), by_block.astype(float))

    return summed(by_column[0]), summed(by_column[1])
