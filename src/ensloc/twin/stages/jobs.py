"""A piece of work that is done once, and then kept with its provenance."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from sys import modules
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits
from xxhash import xxh3_64_hexdigest

from ensloc.core.algorithms import ALGORITHMS
from ensloc.methods.column_samples import Parameters
from ensloc.runtime.cluster.workers import this_worker
from ensloc.runtime.provenance import now, versions
from ensloc.twin.store.runs import RunRecord, RunStore


class Outcome(NamedTuple):
    values: dict[str, Any]
    arrays: Parameters
    priors: list[str]  # the files written so far


@dataclass(frozen=True)
class Job:
    kind: str
    settings: dict[str, Any]  # all that the result depends on; other jobs count by their keys
    work: Callable[[], Outcome]

    @cached_property
    def identity(self) -> dict[str, Any]:
        settings: dict[str, Any] = json.loads(json.dumps(self.settings))
        return {"kind": self.kind, "algorithm": ALGORITHMS["experiment"]} | settings

    @cached_property
    def key(self) -> str:
        return key_of(self.kind, self.settings)


def key_of(kind: str, settings: dict[str, Any]) -> str:
    text = json.dumps([ALGORITHMS["experiment"], settings], sort_keys=True)
    return f"{kind}-{xxh3_64_hexdigest(text.encode())}"


def arrays_of(work: Callable[..., Parameters], *arguments: Any, **options: Any) -> Outcome:
    return Outcome({}, work(*arguments, **options), [])


def versions_here() -> dict[str, str]:
    return versions() | {
        name: version(name) for name in ("jcm", "dinosaur", "jax") if name in modules
    }


def perform(job: Job, store: RunStore, flow_run_id: str | None) -> RunRecord:
    """On a worker, which stores the result itself, so that it outlasts a run that is killed."""
    started, clock = now(), time.monotonic()
    with threadpool_limits(1, "blas"):
        values, arrays, priors = job.work()
    record = RunRecord(
        id=job.key,
        key=job.identity,
        started=started,
        seconds=round(time.monotonic() - clock, 3),
        flow_run_id=flow_run_id,
        workers=[this_worker()],
        versions=versions_here(),
        values=values,
    )
    return store.finish(record, arrays, priors)
