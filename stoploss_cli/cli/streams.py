"""The standard streams as they really are, on Windows too."""

import errno
import os
import stat
import sys
from typing import TextIO


def is_terminal(stream: TextIO) -> bool:
    """On Windows the device NUL says that it is a terminal, but it has no size."""
    try:
        return stream.isatty() and os.get_terminal_size(stream.fileno()) is not None
    except (OSError, ValueError, AttributeError):
        return False


def is_closed_pipe(error: BaseException) -> bool:
    is_windows_pipe = sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL
    return isinstance(error, BrokenPipeError) or is_windows_pipe


def abandon(stream: TextIO) -> None:
    """Nothing more can be written there. Python would try once more at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def input_status() -> os.stat_result | None:
    try:
        return os.fstat(sys.stdin.fileno())
    except (OSError, ValueError, AttributeError):
        return None


def is_piped() -> bool:
    if (status := input_status()) is None:
        return False
    if stat.S_ISSOCK(status.st_mode):
        # Programs that start others often leave a socket open that never sends anything.
        from select import select

        return bool(select([sys.stdin], [], [], 0.2)[0])
    return stat.S_ISFIFO(status.st_mode) or stat.S_ISREG(status.st_mode)
