"""No job outlives its run: those of a killed run are cancelled by the next."""

from ensloc.runtime.output import OutputFolder

JOBS_MARKER = ".ensloc-jobs"  # there while jobs may exist, so that other runs need not ask


def cancel_jobs(output: OutputFolder) -> None:
    """Cancel whatever jobs the output has. Call it only while holding the output's lock."""
    if (output.folder / JOBS_MARKER).exists():
        from ensloc.runtime.cluster.batch.queue import RunQueue  # slow to import

        RunQueue.left_in(output).close()
