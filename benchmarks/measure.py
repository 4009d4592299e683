"""What the benchmarks share: timing in turns, and a line per target."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import psutil

misses: list[str] = []


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_of(rounds: int, contenders: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """In turns, so that a busy moment slows them all."""
    times = [{name: seconds(work) for name, work in contenders.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in times) for name in contenders}


def report(
    measure: str,
    value: float,
    detail: str = "",
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """Print the measure beside its target, if it has one, and remember a miss."""
    target = ""
    is_missed = False
    if at_most is not None:
        target = f"at most {at_most:g}"
        is_missed = value > at_most
    elif at_least is not None:
        target = f"at least {at_least:g}"
        is_missed = value < at_least
    if is_missed:
        misses.append(measure)
    verdict = "MISSED" if is_missed else ""
    print(f"{measure:<62}{value:7.2f}  {target:<13}{verdict:<8}{detail}", flush=True)


@contextmanager
def peak_memory(processes: Callable[[], Sequence[psutil.Process]]) -> Iterator[list[float]]:
    """The largest resident size, in GB, that any one of the processes had within the block."""
    peak = [0.0]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                for process in processes():
                    peak[0] = max(peak[0], process.memory_info().rss / 1e9)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()
