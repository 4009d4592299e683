"""How often a cluster is looked at, and how long each wait may last."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """All in seconds. ``docs/clusters.md`` lists the limits."""

    tick: float = 1  # between two checks that ask nothing of the batch system
    silence: float = 10  # before a wait is mentioned; and the least that an answer may take
    command: float = 120  # for a command of the batch system
    first_look: float = 5  # at the queue after a change. The pause then doubles,
    slowest_look: float = 120  # up to this
    first_retry: float = 30  # after a refused submission. The pause then doubles,
    slowest_retry: float = 600  # up to this
    listing_lag: float = 60  # by which the queue's listing may be out of date
    connecting: float = 600  # for a running job to have a worker connected
    answering: float = 60  # for a worker to answer the scheduler


@dataclass
class BackOff:
    """A pause that doubles each time, until it is reset."""

    first: float
    longest: float
    due: float = 0  # when the pause is over, on the monotonic clock
    _pause: float = 0

    def wait_longer(self, now: float) -> None:
        self._pause = min(max(2 * self._pause, self.first), self.longest)
        self.due = now + self._pause

    def reset(self, now: float) -> None:
        """Go back to the first pause. What is due sooner stays so."""
        self._pause = self.first
        self.due = min(self.due, now + self.first)
