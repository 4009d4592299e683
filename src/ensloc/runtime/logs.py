"""Keep Dask's log as quiet as ensloc's own, which by default shows only warnings."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

import dask.config

_DASK_LOG_KEYS = ("logging", "logging-file-config")
_LARGE_GRAPH = "distributed.admin.large-graph-warning-threshold"


def own_log_level() -> int:
    """WARNING, unless ``--verbose`` or the user's program has asked for another."""
    return logging.getLogger("ensloc").getEffectiveLevel()


@contextmanager
def quiet_dask() -> Iterator[None]:
    """It holds within this, and for the local workers that start here. A user's settings stay."""
    import_module("distributed")  # which sets its own level to INFO as it loads
    level = own_log_level()
    logger = logging.getLogger("distributed")
    with ExitStack() as stack:
        if level > logging.INFO and _is_as_dask_left_it(logger):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        # A task carries its run's tables, and a user cannot follow that warning's advice.
        defaults = dask.config.merge(*dask.config.defaults)
        is_default = dask.config.get(_LARGE_GRAPH) == dask.config.get(_LARGE_GRAPH, config=defaults)
        if level > logging.INFO and is_default:
            stack.enter_context(dask.config.set({_LARGE_GRAPH: "1TB"}))
        yield


def _is_as_dask_left_it(logger: logging.Logger) -> bool:
    sections = (dask.config.config, dask.config.get("distributed"))
    if any(key in section for section in sections for key in _DASK_LOG_KEYS):
        return False
    handlers = [type(handler) for handler in logger.handlers]
    return logger.level == logging.INFO and handlers in ([], [logging.StreamHandler])
