"""Read a million synthetic observations of 80 members, against pyDARTdiags.

The files have 80 posterior members too, as DART's usually do: the text takes 3 GB.
"""

import argparse
import resource
import struct
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from measure import best_of, misses, report
from pydartdiags.obs_sequence.obs_sequence import ObsSequence

from ensloc.readers.observations import read_observations

MEMBERS = 80
DISTINCT = 1000  # observations, which the files repeat
STAGES = ("prior", "posterior")
COPIES = [
    "observation",
    *(f"{stage} ensemble {name}" for name in ("mean", "spread") for stage in STAGES),
    *(f"{stage} ensemble member {member + 1:6}" for member in range(MEMBERS) for stage in STAGES),
]
FLAGS = ["Data QC", "DART quality control"]
VALUES = np.random.default_rng(0).normal(250, 10, (DISTINCT, len(COPIES) + len(FLAGS)))
VALUES[:, len(COPIES) :] = 0


def links(key: int, count: int) -> tuple[int, int, int]:
    return key - 1 or -1, key + 1 if key < count else -1, -1


def write_text(path: Path, count: int) -> None:
    values = ["".join(f"{value:18.12f}\n" for value in row) for row in VALUES]
    definition = "obdef\nloc3d\n4.790230665023636 0.6983062337229312 23950.0 2\nkind\n68\n"
    with path.open("w") as file:
        file.write("obs_sequence\nobs_type_definitions\n1\n68 ACARS_TEMPERATURE\n")
        file.write(f"num_copies: {len(COPIES)} num_qc: 2\nnum_obs: {count} max_num_obs: {count}\n")
        file.write("\n".join([*COPIES, *FLAGS, f"first: 1 last: {count}\n"]))
        for key in range(1, count + 1):
            linked = " ".join(map(str, links(key, count)))
            file.write(f"OBS {key}\n{values[key % DISTINCT]}{linked}\n{definition}0 153005\n1.0\n")


def write_binary(path: Path, count: int) -> None:
    def record(codes: str, *items: object) -> bytes:
        size = struct.calcsize(f"<{codes}")
        return struct.pack(f"<i{codes}i", size, *items, size)

    values = [b"".join(record("d", value) for value in row) for row in VALUES]
    definition = record("dddi", 4.79, 0.69, 23950, 2) + record("i", 68)
    definition += record("ii", 0, 153005) + record("d", 1)
    with path.open("wb") as file:
        file.write(record("12s", b"obs_sequence") + record("20s", b"obs_type_definitions"))
        file.write(record("i", 1) + record("i31s", 68, b"ACARS_TEMPERATURE".ljust(31)))
        file.write(record("4i", len(COPIES), len(FLAGS), count, count))
        file.writelines(record("64s", name.ljust(64).encode()) for name in [*COPIES, *FLAGS])
        file.write(record("ii", 1, count))
        for key in range(1, count + 1):
            file.write(values[key % DISTINCT] + record("3i", *links(key, count)) + definition)


def against_the_peer(form: str, path: Path, count: int) -> None:
    theirs = ObsSequence(str(path)).df.filter(like="prior_ensemble_member").to_numpy(np.float32)
    np.testing.assert_array_equal(read_observations([path]).prior, theirs)
    readers = {"ours": lambda: read_observations([path]), "theirs": lambda: ObsSequence(str(path))}
    times = best_of(2, readers)
    detail = f"{times['ours']:.1f} s against {times['theirs']:.1f} s for {count:,}"
    speed = times["theirs"] / times["ours"]
    report(f"DART {form}: times as fast as pyDARTdiags", speed, detail, at_least=1)


def time_and_memory(small: Path, large: Path) -> tuple[float, float, float]:
    """Processor seconds for each file, and the peak in GB. The small one is read twice."""

    def timed(path: Path) -> float:
        began = time.process_time()
        read_observations([path])
        return time.process_time() - began

    before, for_large, after = map(timed, (small, large, small))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return (before + after) / 2, for_large, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("observations", type=int, nargs="?", default=1_000_000)
    parser.add_argument(
        "--peer",
        type=int,
        default=20_000,
        help="how many observations pyDARTdiags reads; it needs about 10 GB for a million",
    )
    arguments = parser.parse_args()
    count = arguments.observations
    # The process starts first, since it would inherit this one's peak.
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        tempfile.TemporaryDirectory() as name,
    ):
        pool.submit(int).result()
        peer, small, large = (Path(name, size) for size in ("peer", "small", "large"))
        for form, write in {"text": write_text, "binary": write_binary}.items():
            write(peer, min(arguments.peer, count))
            against_the_peer(form, peer, min(arguments.peer, count))
            write(small, count // 10)
            write(large, count)
            for_small, for_large, peak = pool.submit(time_and_memory, small, large).result()
            detail = f"{for_large:.1f} s for {count:,}"
            growth = for_large / for_small
            report(f"DART {form}: time for ten times as many", growth, detail, at_most=11)
            report(f"DART {form}: peak memory, GB", peak, at_most=2)
    sys.exit(bool(misses))


if __name__ == "__main__":
    main()
