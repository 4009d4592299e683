"""The errors that users are meant to see, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input or the study file is wrong. The message names the cause and the remedy."""


class RunError(RuntimeError):
    """A run failed through no fault of its input. The message is all that the user needs."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, leaving out the middle of a long list."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts = [*texts[: most - 2], f"… ({len(texts) - most + 1} more)", texts[-1]]
    return ", ".join(texts) or "none"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Offer the nearest known name, or else list them all."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(wrong.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Choose from: {listed(by_lower_case.values(), most=30)}."


def counted(number: int, noun: str) -> str:
    """Write '1 cycle' or '2 cycles'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def unknown_cycle(cycle: str, known: Iterable[str]) -> str:
    return f"there is no cycle {cycle}. The known cycles are: {listed(known, most=60)}."
