"""Find a job's log, also where the user's own directives put it."""

import os
import re
from pathlib import Path

from ensloc.runtime.cluster.batch.job import WorkerJob

_LINES_SHOWN = 5
_PLACEHOLDER = re.compile(r"%\d*[A-Za-z]|\$\{?\w+\}?")
_TROUBLE = re.compile(r"Error|ERROR|CRITICAL")
_NO_CONNECTION = re.compile(r"Timed out (starting worker|trying to connect)|start timed out")


class JobLogs:
    def __init__(self, job: WorkerJob, folder: Path) -> None:
        self._scheduler = job.scheduler
        self._users_paths = job.directive_values(job.LOG_OPTION)
        has_own_output = job.directive_values("-o|--output")
        self.folder = None if has_own_output else folder  # where ensloc sends the log

    def files(self, number: str) -> list[Path]:
        """Those that the job with this number has written."""
        files = _named_after(number, self.folder) if self.folder else []
        for path in self._users_paths:
            files += _matching(path, number)
        return [file for file in files if file.is_file()]

    def ending(self, number: str) -> str:
        """The last lines of each of the job's logs, after its last error if that came earlier."""
        paragraphs = []
        for file in self.files(number):
            text = file.read_text(errors="replace")
            if _NO_CONNECTION.search(text):
                paragraphs.append(
                    f"Its workers could not connect to the scheduler at {self._scheduler}. "
                    "Set cluster.interface to a network that this machine shares with the nodes."
                )
            lines = text.strip().splitlines()
            if lines:
                errors = [line for line in lines[:-_LINES_SHOWN] if _TROUBLE.search(line)]
                paragraphs += [f"{file} ends:", *errors[-1:], *lines[-_LINES_SHOWN:]]
        places = [str(place) for place in (self.folder, *self._users_paths) if place]
        return "\n".join(paragraphs) or f"Job {number} left no log in {' or '.join(places)}."


def _matching(path: str, number: str) -> list[Path]:
    """The files that a directive's path can stand for. It may hold placeholders such as ``%j``."""
    if Path(path).is_dir():
        return _named_after(number, Path(path))
    absolute = Path(os.path.expandvars(path)).absolute()
    pattern = _PLACEHOLDER.sub("*", str(absolute.relative_to("/")))
    files = sorted(Path("/").glob(re.sub(r"\*+", "*", pattern)))
    if "*" not in pattern:
        return files  # all jobs share it
    return [file for file in files if _holds(number, str(file.relative_to(_stem(absolute))))]


def _stem(path: Path) -> Path:
    """The deepest folder above the path that holds no placeholder."""
    return next(folder for folder in path.parents if not _PLACEHOLDER.search(str(folder)))


def _named_after(number: str, folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob(f"*{number}*") if _holds(number, file.name))


def _holds(number: str, name: str) -> bool:
    """Whether the name has this number in it, and not just as a part of the job name's ending."""
    name = re.sub(r"-[0-9a-f]{10}(?![0-9a-f])", "", name)
    return re.search(rf"(?<!\d)0*{number}(?!\d)", name) is not None
