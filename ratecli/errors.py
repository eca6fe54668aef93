"""What ratecli tells its users: the one error type, and notes on a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal


class InputError(Exception):
    """Something the user can put right. The message names the place and the remedy."""


@dataclass(frozen=True, slots=True)
class Note:
    """A warning is printed; an assumption goes to the manifest."""

    kind: Literal["warning", "assumption"]
    text: str


def warning(text: str) -> Note:
    return Note("warning", text)


def assumption(text: str) -> Note:
    return Note("assumption", text)


def suggest(word: object, choices: Iterable[str]) -> str:
    """The nearest valid spelling of `word`, or else the valid choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower()[:80], by_lower, n=1, cutoff=0.6)
    if close:
        return f"Did you mean {by_lower[close[0]]}?"
    return f"Use one of: {', '.join(by_lower.values())}." if by_lower else "None is defined."


def quoted(value: object) -> str:
    """A user's text, short enough for a one-line message."""
    text = " ".join(str(value).split())
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'
