"""The errors of reading an observation file, each with the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.readers.files import UnreadableError, unreadable

_REMEDY = "If it is still being written, run again later. Otherwise replace it, or leave it out."


class DamageError(Exception):
    """A file breaks off, or is not as its format says. The message gives only the cause."""


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except DamageError as error:
        raise UnreadableError(f"Cannot read {path}: {error}. {_REMEDY}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError) as error:
        raise UnreadableError(f"Cannot read {path}: {error.strerror}. Mend the path.") from None
    except OSError as error:
        raise unreadable(path, error) from error
