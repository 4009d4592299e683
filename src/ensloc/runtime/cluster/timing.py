"""How often a cluster is looked at, and how long each wait may last."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """All in seconds. ``docs/reference/batch.md`` lists the limits."""

    tick: float = 1  # between two checks that ask nothing of the batch system
    silence: float = 10  # before a wait is mentioned; and the least that an answer may take
    first_look: float = 5  # at the queue after a change. The pause then doubles,
    slowest_look: float = 120  # up to this
    first_retry: float = 30  # after a refused submission. The pause then doubles,
    slowest_retry: float = 600  # up to this
    listing_lag: float = 60  # by which the queue's listing may be out of date
    connecting: float = 600  # for a running job to have a worker connected
    reconnecting: float = 120  # for one that has lost its workers to have one again
    answering: float = 60  # for a worker to answer the scheduler


@dataclass
class BackOff:
    """A pause that doubles each time, until it is reset."""

    first: float
    longest: float
    due: float = 0  # when the pause is over, on the monotonic clock
    _pause: float = 0

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self.due

    def wait_longer(self) -> None:
        self._pause = min(max(2 * self._pause, self.first), self.longest)
        self.due = time.monotonic() + self._pause

    def reset(self) -> None:
        """Go back to the first pause. What is due sooner stays so."""
        self._pause = self.first
        self.due = min(self.due, time.monotonic() + self.first)
