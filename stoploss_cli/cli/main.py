"""The entry point."""

import gc
import os
import sys


def _run() -> int:
    from stoploss_cli.cli.commands import app
    from stoploss_cli.cli.messages import close_output

    try:
        try:
            app(prog_name="stoploss")
        finally:
            sys.stdout.flush()
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except BrokenPipeError:
        close_output()
    return 0


def main() -> None:
    # Threads only slow the small products used here, and starting them slows the import of numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects and no garbage, so searching them is wasted time, at the exit too.
    gc.set_threshold(200_000)
    try:
        status = _run()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()
    sys.exit(status)
