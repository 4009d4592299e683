"""How many jobs a run has work for."""

import threading
import time
from math import ceil


class JobDemand:
    """The most that were needed at any moment of late. At first that is all of them."""

    def __init__(self, job_count: int, threads_per_job: int, idle_seconds: float) -> None:
        self._job_count = job_count
        self._threads_per_job = threads_per_job
        self._idle_seconds = idle_seconds
        self._lock = threading.Lock()
        self._needed_at = {job_count: time.monotonic()}  # by the number of jobs

    def record(self, tasks_left: int, *, has_workers: bool) -> None:
        needed = min(ceil(tasks_left / self._threads_per_job), self._job_count)
        if tasks_left and not has_workers:
            # How much work there is shows only once it has begun. Jobs keep their place till then.
            needed = max(needed, self.jobs())
        with self._lock:
            self._needed_at[needed] = time.monotonic()

    def jobs(self) -> int:
        since = time.monotonic() - self._idle_seconds
        with self._lock:
            return max((jobs for jobs, at in self._needed_at.items() if at >= since), default=0)
