"""The version of each computation whose result is stored.

A result is stored with its number, and is made again if that number has changed. So raise a number
whenever a change to the code changes that result.
"""

ALGORITHMS: dict[str, int] = {
    # The stages of a study's cycle.
    "ingest": 2,
    "interpolate": 1,
    "subsample": 1,
    "correlate": 1,
    "diagnose": 1,
    # A study's fits and scores, over all its cycles.
    "evaluate": 3,
    # Every computation of a twin experiment.
    "experiment": 1,
    # Which of them its training asks for, and what it chooses. Those that are stored still count.
    "training": 2,
}

# What this one read still counts, unless study/planning/misreads.py finds that it misread it.
FIRST_INGEST = 1
