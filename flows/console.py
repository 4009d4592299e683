"""Keep Prefect's console as quiet as ensloc's own log. Its server still gets every line."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from prefect.logging.handlers import PrefectConsoleHandler
from prefect.settings import get_current_settings

from ensloc.runtime.logs import own_log_level


@contextmanager
def quiet_console() -> Iterator[None]:
    """It holds within this. Handlers and settings that a user has made stay as they are."""
    import_module("prefect.main")  # which sets up the console as it loads
    with ExitStack() as stack:
        for handler in logging.getLogger().handlers:
            if isinstance(handler, PrefectConsoleHandler) and not _is_configured(handler):
                stack.callback(handler.setLevel, handler.level)
                handler.setLevel(own_log_level())
        yield


def _is_configured(console: logging.Handler) -> bool:
    settings = get_current_settings().logging
    return (
        console.level != logging.NOTSET
        or settings.level != "INFO"
        or settings.config_path.exists()
        or any(name.startswith("PREFECT_LOGGING_") for name in os.environ)
    )
