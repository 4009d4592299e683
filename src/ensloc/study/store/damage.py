"""Tell the user how to mend a damaged result."""

from collections.abc import Iterator
from contextlib import contextmanager

from ensloc.runtime.zarr_io import DamagedStoreError
from ensloc.study.stage_names import Stage


@contextmanager
def naming_the_remedy(cycle: str, stage: Stage) -> Iterator[None]:
    """For damage to a chunk that is too large for a plan to check, and so to repair unasked."""
    try:
        yield
    except DamagedStoreError as damage:
        remedy = f"Run `ensloc rerun` with --cycle {cycle} --from {stage}."
        raise DamagedStoreError(f"{damage}. {remedy}") from damage
