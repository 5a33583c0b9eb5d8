"""What keeps the start of a run short."""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# SciPy copies every name of numpy, and so loads these. They take a tenth of an everyday run, which uses none of them.
_RARELY_USED = ("f2py", "testing", "ma", "polynomial")


def load_numpy() -> None:
    """Its rarely used packages are loaded on first use, by the recipe in the manual of importlib."""
    import numpy

    for name in _RARELY_USED:
        spec = None if f"numpy.{name}" in sys.modules else find_spec(f"numpy.{name}")
        if spec is None or spec.loader is None:
            continue
        spec.loader = LazyLoader(spec.loader)
        package = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(package)
        setattr(numpy, name, package)
