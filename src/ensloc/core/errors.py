"""The errors that users are meant to see, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input or the study file is wrong. The message names the cause and the remedy."""

    # Whether a new try may succeed, though neither the ensemble nor the study has changed.
    is_worth_retrying = False


class RunError(RuntimeError):
    """A run failed through no fault of its input. The message is all that the user needs."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, leaving out the middle of a long list."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        left_out = len(texts) - most + 1
        texts = [*texts[: most - 2], f"… ({left_out} more)", texts[-1]]
    return ", ".join(texts) or "none"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Offer the nearest known name, or else list them all."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(wrong.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Choose from: {listed(by_lower_case.values(), most=30)}."


def counted(number: int, noun: str) -> str:
    """Write '1 cycle' or '2 cycles'."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def with_article(noun: str) -> str:
    """Write 'a cycle' or 'an ensemble'."""
    article = "an" if noun[0] in "aeiou" else "a"
    return f"{article} {noun}"


def unknown_cycle(cycle: str, known: Iterable[str]) -> str:
    """The end of a message about a cycle that does not exist."""
    return f"there is no cycle {cycle}. The known cycles are: {listed(known, most=60)}."
