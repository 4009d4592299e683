"""Keep Python's garbage collector from slowing a process's start and end."""

import atexit
import gc

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # Python's default is 700, or 2000 from 3.13 on


def collect_garbage_less_often() -> None:
    """Importing Prefect makes many objects and no garbage, and looking for some is costly.

    It changes the whole process, so it is for ensloc's own, and not for a user's.
    """
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
