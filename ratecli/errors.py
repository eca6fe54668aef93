"""What ratecli tells its users: the one error type, and notes on a result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


Path = tuple[str | int, ...]


class FieldError(InputError):
    """An error in one field of a document, raised where its file and line are not known."""

    def __init__(self, path: Path, message: str) -> None:
        super().__init__(path, message)
        self.path, self.message = path, message
        self.others: tuple[FieldError, ...] = ()  # found in the same document

    def __str__(self) -> str:
        name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return f"{name[1:]}: {self.message}" if name else self.message


@contextmanager
def at_field(*path: str | int) -> Iterator[None]:
    """Errors raised inside are put down to this field."""
    try:
        yield
    except FieldError as error:
        raise FieldError((*path, *error.path), error.message) from None
    except InputError as error:
        raise FieldError(path, str(error)) from None


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Errors raised inside are put down to this file and line, or option."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
