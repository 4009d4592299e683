"""``ensloc status``."""

from ensloc.cli.arguments import StudyFile
from ensloc.cli.session import session
from ensloc.study.stage_names import Stage

_STYLES = {"done": "green", "out of date": "yellow", "failed": "red", "running": "cyan"}


def status(study: StudyFile) -> None:
    """Show each cycle's stages as done, out of date, waiting or failed, and why."""
    with session():
        from rich.text import Text

        from ensloc.cli.terminal import print_table, say
        from ensloc.study.settings import load_study
        from ensloc.study.status import status_of

        found = status_of(load_study(study))
        rows: list[list[str | Text]] = [
            [row.cycle, *(Text(state, _STYLES.get(state, "")) for state in row.states)]
            for row in found.cycles
        ]
        if rows:
            print_table(["Cycle", *Stage], rows)
            say()
        for line in [
            *(f"{row.cycle}: {row.reason}" for row in found.cycles if row.reason),
            *found.notes,
        ]:
            say(line)
