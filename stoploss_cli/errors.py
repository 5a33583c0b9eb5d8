"""The errors that a caller may catch, and what their messages share."""

from collections.abc import Iterable, Sequence


class StoplossError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(StoplossError, ValueError):
    """A file or an option is wrong. The message names the place, the cause and the remedy."""


class NotApplicable(StoplossError):
    """A method cannot serve this portfolio. Tables catch it and show n/a with the reason."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which the word looks like a slip of the pen. One with a prefix more is another word."""
    from difflib import get_close_matches

    close = get_close_matches(word, list(choices), n=1, cutoff=0.7)
    return next((name for name in close if not (name.endswith(word) and len(name) > len(word) + 1)), None)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The whole list, after the closest choice if there is one."""
    names = list(choices)
    return (
        f"did you mean {close}? Otherwise " if (close := closest(word, names)) else ""
    ) + f"choose from {', '.join(names)}"


def shorten(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some_of(items: Sequence[object], most: int = 3) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")
