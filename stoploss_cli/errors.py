"""The errors that a caller may catch, and the hint for a misspelt name."""

from collections.abc import Iterable


class StoplossError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(StoplossError, ValueError):
    """A file or an option is wrong. The message names the place, the cause and the remedy."""


class NotApplicable(StoplossError):
    """A method cannot serve this portfolio. Tables catch it and show n/a with the reason."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question or, if none is close, the whole list."""
    from difflib import get_close_matches

    names = list(choices)
    close = get_close_matches(word, names, n=1, cutoff=0.6)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
