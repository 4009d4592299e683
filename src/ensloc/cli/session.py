"""What every command does around its work: logs, signals, errors and exit status."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper

import typer

from ensloc.core.errors import InputError, RunError
from ensloc.runtime.garbage import collect_garbage_less_often

# Through the environment, so that the server and the workers are quiet too.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
    "DASK_LOGGING__DISTRIBUTED": "critical",
    "PYTHONWARNINGS": "ignore",
}


@contextmanager
def session(*, verbose: bool = False) -> Iterator[None]:
    """Turn any failure into one message and the right exit status."""
    _prepare_process(verbose)
    try:
        yield
    except InputError as error:
        _fail(str(error), 2)
    except BrokenPipeError:
        raise  # the reader has gone, as with `| head`
    except (Exception, KeyboardInterrupt) as error:
        if verbose:
            raise
        if isinstance(error, KeyboardInterrupt):
            _fail("Stopped. Finished results are kept; run again to go on.", 1)
        if isinstance(error, RunError | OSError):
            _fail(str(error), 1)
        _fail(f"{type(error).__name__}: {error} (--verbose shows where)", 1)


def _prepare_process(verbose: bool) -> None:
    collect_garbage_less_often()
    if verbose:
        _show_own_log()
    else:
        os.environ.update(_QUIET)
        warnings.simplefilter("ignore")
        logging.lastResort = logging.NullHandler()
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a batch job's locale may be plain ASCII
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) is not signal.SIG_IGN:  # as under nohup
            signal.signal(ending, _interrupt)


def _show_own_log() -> None:
    logger = logging.getLogger("ensloc")
    logger.handlers = [logging.StreamHandler()]
    logger.setLevel(logging.INFO)
    logger.propagate = False  # or Prefect would print it again


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> None:
    print(f"ensloc: {printable(message)}", file=sys.stderr)
    raise typer.Exit(status) from None


def printable(text: str) -> str:
    """Keep control characters in users' names from acting on the terminal."""
    return "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return ascii(character).strip("'")
