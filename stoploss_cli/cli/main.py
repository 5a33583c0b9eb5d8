"""The entry point."""

import gc
import os
import sys


def main() -> None:
    # Threads only slow the small products used here, and starting them slows the import of numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects and no garbage.
    gc.set_threshold(200_000)
    try:
        from stoploss_cli.cli.commands import app

        try:
            app(prog_name="stoploss")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        from stoploss_cli.cli.messages import close_output

        close_output()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
