"""The errors that a caller may catch, and what their messages share."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_MOST_FAULTS = 10


# Whether messages are for the command line, and name its flags. Otherwise they name the library's arguments.
speaks_of_flags: ContextVar[bool] = ContextVar("speaks_of_flags", default=False)


def flag(name: str, value: object = None) -> str:
    """An option, as its user types it."""
    if speaks_of_flags.get():
        return f"--{name}" if value is None else f"--{name} {value}".replace("e-0", "e-")
    argument = "methods" if name == "method" else name.replace("-", "_")
    return argument if value is None else f"{argument}={value!r}".replace("e-0", "e-")


class AccuracyWarning(UserWarning):
    """A value of `aggregate` has a larger error than the tolerance."""


class StoplossError(Exception):
    """The base of every error that the library raises on purpose."""


class InputError(StoplossError, ValueError):
    """A file or an option is wrong. The message names the place, the cause and the remedy."""


class SeveralFaults(InputError):
    """Its message has a line for each."""

    @property
    def lines(self) -> list[str]:
        more = [f"and {len(self.args) - _MOST_FAULTS:,} more faults"] if len(self.args) > _MOST_FAULTS else []
        return [*self.args[:_MOST_FAULTS], *more]

    def __str__(self) -> str:
        return "\n".join(self.lines)


class Faults:
    """Gathers the faults of inputs that do not depend on each other, so that one run reports them all."""

    def __init__(self) -> None:
        self.messages: dict[str, None] = {}

    def add(self, error: InputError) -> None:
        self.messages |= dict.fromkeys(error.args if isinstance(error, SeveralFaults) else [str(error)])

    def attempt(
        self, read: Callable[_Arguments, _Result], *arguments: _Arguments.args, **keywords: _Arguments.kwargs
    ) -> _Result | None:
        try:
            return read(*arguments, **keywords)
        except InputError as error:
            self.add(error)
            return None

    def check(self) -> None:
        if self.messages:
            raise (SeveralFaults if len(self.messages) > 1 else InputError)(*self.messages)


def each_of(read: Callable[..., _Result], *arguments: Iterable[object]) -> list[_Result]:
    """Like `map`, but it raises the faults of all at once."""
    faults, readings = Faults(), []
    for values in zip(*arguments, strict=False):
        try:
            readings.append(read(*values))
        except InputError as error:
            faults.add(error)
    faults.check()
    return readings


class NotApplicable(StoplossError):
    """A method cannot serve this portfolio. Tables catch it and show n/a with the reason."""


def faults_of(error: Exception) -> list[str]:
    """What a user is told of any error, a line for each fault."""
    if isinstance(error, StoplossError):
        return error.lines if isinstance(error, SeveralFaults) else [str(error)]
    if isinstance(error, MemoryError):
        return ["there is not enough memory for this input"]
    return [f"this input is beyond what stoploss can compute ({type(error).__name__}: {error}); please report it"]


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
