"""The entry point."""

import gc
import os
import sys


def _run() -> int:
    from stoploss_cli.cli.commands import make_app
    from stoploss_cli.cli.messages import say, writing_output
    from stoploss_cli.errors import InputError

    app = make_app(only=sys.argv[1] if sys.argv[1:] else "")
    status = 0
    try:
        with writing_output():
            try:
                app(prog_name="stoploss")
            except SystemExit as end:
                status = end.code if isinstance(end.code, int) else int(end.code is not None)
    except InputError as error:
        say(f"error: {error}")
        return 2
    return status


def main() -> None:
    # Threads only slow the small products used here, and starting them slows the import of numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects and no garbage, so searching them is wasted time, at the exit too.
    gc.set_threshold(200_000)
    # Once it has freed a block this large, glibc reuses smaller ones, in place of asking the system for fresh pages.
    bytes(30 << 20)
    try:
        status = _run()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()
    sys.exit(status)
