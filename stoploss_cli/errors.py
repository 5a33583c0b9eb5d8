"""The errors that a caller may catch, and what their messages share."""

from collections.abc import Iterable, Sequence


class StoplossError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(StoplossError, ValueError):
    """A file or an option is wrong. The message names the place, the cause and the remedy."""


class NotApplicable(StoplossError):
    """A method cannot serve this portfolio. Tables catch it and show n/a with the reason."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    return next(iter(get_close_matches(word, list(choices), n=1, cutoff=0.6)), None)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question or, if none is close, the whole list."""
    names = list(choices)
    return f"did you mean {close}?" if (close := closest(word, names)) else f"choose from {', '.join(names)}"


def shorten(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some_of(items: Sequence[object], most: int = 3) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")
