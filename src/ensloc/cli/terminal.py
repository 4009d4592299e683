"""Progress bars, and tables that keep users' text as text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ensloc.cli.session import printable
from ensloc.runtime.progress import Event, Note, listening

_stdout = Console(highlight=False)
_stderr = Console(highlight=False, stderr=True)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    """Print without wrapping, so that paths can be copied."""
    (_stderr if stderr else _stdout).print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Sequence[Sequence[str | Text]], numbers: Sequence[str] = ()
) -> None:
    """``numbers`` names the columns to align on the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, justify="right" if header in numbers else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(c)) if isinstance(c, str) else c for c in row))
    (_stdout if _stdout.is_terminal else Console(highlight=False, width=160)).print(table)


@contextmanager
def showing_progress(*, bars: bool = True) -> Iterator[None]:
    """Bars on a terminal; in a log file, a line for each finished cycle."""
    bars = bars and _stderr.is_terminal
    columns = TextColumn("{task.description:<32}", markup=False), BarColumn(), TaskProgressColumn()
    progress = Progress(
        *columns, TimeElapsedColumn(), console=_stderr, transient=True, disable=not bars
    )
    cycles = progress.add_task("", visible=False)
    step, step_label = progress.add_task("Starting", total=None), ""
    noted = set()

    def show(event: Event) -> None:
        nonlocal step, step_label
        if isinstance(event, Note):
            if event not in noted:  # a run is planned twice: before and after Prefect starts
                noted.add(event)
                say(event.text, "yellow", stderr=True)
        elif event.scope == "run":
            label = f"{event.label} {event.done}/{event.total}"
            if not bars and event.done and label not in progress.tasks[0].description:
                say(label, stderr=True)
            progress.update(
                cycles, description=label, completed=event.done, total=event.total, visible=True
            )
        else:
            if event.label != step_label:  # a new bar, since one cannot lose its total again
                progress.remove_task(step)
                step, step_label = progress.add_task(event.label, total=None), event.label
            progress.update(step, completed=event.done, total=event.total)

    with progress, listening(show):
        yield
