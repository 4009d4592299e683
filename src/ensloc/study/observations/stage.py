"""The one stage of a cycle of observations: read its files, and write ``diagnosis.zarr``."""

from collections.abc import Sequence
from functools import partial
from hashlib import file_digest
from pathlib import Path
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest, xxh3_128

from ensloc.runtime.atomic import replacing
from ensloc.runtime.zarr_io import seal
from ensloc.study.observations.planning import analysis_keys
from ensloc.study.observations.reading import read_cycle
from ensloc.study.observations.sampling import ObservationSample, sample_observations
from ensloc.study.observations.store import write_observations
from ensloc.study.settings import Study
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.stages.failures import check_input_unchanged
from ensloc.study.stages.work import StageWork
from ensloc.study.store.records import Lineage


class _ReadCycle(NamedTuple):
    sample: ObservationSample
    assimilated: int
    checksums: list[str]  # of each file


def diagnose_observations(work: StageWork) -> Lineage:
    arrival = work.plan.arrival
    paths = [match.path for match in arrival.matches]
    (read,) = work.map(partial(_read, study=work.study, cycle=work.cycle), [paths])
    check_input_unchanged(arrival)
    files = zip(arrival.input_files, read.checksums, strict=True)
    with replacing(work.store.path(Stage.DIAGNOSE)) as path:
        write_observations(path, read.sample)
        lineage = work.finish(
            input_kind=InputKind.OBSERVATIONS,
            inputs=[file.model_copy(update={"checksum": checksum}) for file, checksum in files],
            layout=read.sample.on_map.file_format,
            members=list(range(1, read.sample.on_map.members + 1)),
            observations=read.assimilated,
        )
        seal(path, lineage)
    return lineage


def _read(paths: Sequence[Path], study: Study, cycle: str) -> _ReadCycle:
    """On a worker, which alone ever holds the whole table."""
    table = read_cycle(cycle, paths, study.domain)
    keys = analysis_keys(study)
    random = np.random.default_rng(xxh3_64_intdigest(f"{study.sampling.seed} {cycle}".encode()))
    sample = sample_observations(table, keys.withholding, keys.patch_observations, random)
    return _ReadCycle(sample, int(table.accepted.sum()), [_checksum(path) for path in paths])


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, xxh3_128).hexdigest()
