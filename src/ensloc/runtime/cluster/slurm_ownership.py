"""No job outlives its run: those of a killed run are cancelled by the next."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from xxhash import xxh3_64_hexdigest

from ensloc.runtime.cluster import slurm_commands as slurm
from ensloc.runtime.cluster.connection import ClusterError
from ensloc.runtime.output import OutputFolder
from ensloc.runtime.progress import Note, announce

_MARKER = ".ensloc-jobs"  # there while jobs may exist, so that other runs need not ask SLURM


def job_name_ending(output: OutputFolder) -> str:
    """Marks the jobs of one output folder. Its lock keeps two live runs from sharing them."""
    return "-" + xxh3_64_hexdigest(bytes(output.folder))[:10]


@contextmanager
def owning_jobs(output: OutputFolder) -> Iterator[None]:
    """Cancel the output's jobs at the end, or leave a marker so that the next run does."""
    (output.folder / _MARKER).touch()
    try:
        yield
    finally:
        cancel_jobs(output)


def cancel_jobs(output: OutputFolder) -> None:
    """Cancel whatever jobs the output has. Call it only while holding the output's lock."""
    marker = output.folder / _MARKER
    if marker.exists() and shutil.which("squeue"):
        try:
            slurm.cancel(slurm.queued(job_name_ending(output)))
        except ClusterError as error:
            announce(Note(f"Could not cancel the SLURM jobs; the next run tries again. {error}"))
        else:
            marker.unlink()
