"""Standard error: notes, warnings, refusals and progress."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import fill
from threading import Lock, Timer
from typing import Any

import typer

from stoploss_cli.cli.streams import abandon, is_closed_pipe, is_terminal
from stoploss_cli.errors import InputError, faults_of, speaks_of_flags
from stoploss_cli.writing.display import printable

_COLOURS = {"error": "31", "warning": "33", "note": "2"}
# Work that ends sooner shows no progress.
_PATIENCE_SECONDS = 0.5


def _width() -> int:
    if (asked := os.environ.get("COLUMNS", "")).isdecimal() and int(asked):
        return int(asked)
    return (os.get_terminal_size(sys.stderr.fileno()).columns if is_terminal(sys.stderr) else 0) or 80


def say(message: str, *, is_for_people: bool = False) -> None:
    """One line in a pipe, unless it is for people. For them it is wrapped, and on a terminal its kind is coloured."""
    message = printable(message)
    if is_for_people or is_terminal(sys.stderr):
        message = fill(message, _width(), subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    if is_terminal(sys.stderr):
        kind, colon, rest = message.partition(":")
        if kind in _COLOURS and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb":
            message = f"\x1b[{_COLOURS[kind]}m{kind}{colon}\x1b[0m{rest}"
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


@contextmanager
def writing_output() -> Iterator[None]:
    """If the reader has gone, as `head` does, the run goes on to its own exit code. A full disk is an error."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        abandon(sys.stdout)
        if not is_closed_pipe(error):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


@contextmanager
def refusing() -> Iterator[None]:
    """Turn an error into its message and exit 2; Ctrl-C ends quietly."""
    token = speaks_of_flags.set(True)
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
    except Exception as error:
        for fault in faults_of(error):
            say(f"error: {fault}")
        raise typer.Exit(2) from None
    finally:
        speaks_of_flags.reset(token)


class Progress:
    """A spinner, or a bar if there is a `total`. It shows on a terminal only, once the work has run a while."""

    def __init__(self, activity: str, total: int | None = None) -> None:
        self.activity, self.total, self.done = activity, total, 0
        self.lock, self.timer = Lock(), Timer(_PATIENCE_SECONDS, self._show)
        self.display: Any = None
        self.is_over = False

    def __enter__(self) -> "Progress":
        if is_terminal(sys.stderr):
            self.timer.daemon = True
            self.timer.start()
        return self

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        words = progress.TextColumn("{task.description}", markup=False)
        count = (progress.BarColumn(), progress.MofNCompleteColumn()) if self.total else ()
        console = Console(stderr=True, color_system=None if os.environ.get("NO_COLOR") else "auto")
        with self.lock:
            if not self.is_over:
                columns = progress.SpinnerColumn(), words, *count, progress.TimeElapsedColumn()
                self.display = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
                self.display.add_task(self.activity, total=self.total, completed=self.done)
                self.display.start()

    def update(self, activity: str | None = None, advance: int = 0) -> None:
        with self.lock:
            self.activity, self.done = printable(activity or self.activity), self.done + advance
            if self.display:
                self.display.update(self.display.task_ids[0], description=self.activity, completed=self.done)

    def __exit__(self, *details: object) -> None:
        self.timer.cancel()
        with self.lock:
            self.is_over = True
            if self.display:
                self.display.stop()
