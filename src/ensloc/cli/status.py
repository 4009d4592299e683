"""``ensloc status``."""

from ensloc.cli.arguments import StudyFile
from ensloc.cli.session import session

_STYLES = {"done": "green", "out of date": "yellow", "failed": "red", "running": "cyan"}


def status(study: StudyFile) -> None:
    """Show each cycle's stages as done, out of date, waiting or failed, and why."""
    with session():
        from rich.text import Text

        from ensloc.cli.terminal import print_table, say
        from ensloc.study.settings import load_study
        from ensloc.study.status import status_of

        cycles, notes, stages = status_of(load_study(study))
        rows: list[list[str | Text]] = []
        for cycle in cycles:
            states = [Text(state, _STYLES.get(state, "")) for state in cycle.states]
            rows.append([cycle.cycle, *states])
        if rows:
            print_table(["Cycle", *stages], rows)
            say()
        for cycle in cycles:
            if cycle.reason:
                say(f"{cycle.cycle}: {cycle.reason}")
        for note in notes:
            say(note)
