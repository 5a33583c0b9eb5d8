"""A table as a chart."""

import os
import sys
from contextlib import suppress


def _import_matplotlib() -> None:
    """Jupyter exports a backend that another Python may lack, and the import then fails. Our charts need none."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


_import_matplotlib()
