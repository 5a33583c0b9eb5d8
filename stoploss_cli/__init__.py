"""Stop-loss premiums to six digits, with the classic approximations beside them.

    import stoploss_cli
    portfolio = stoploss_cli.load("portfolio.yaml")
    stoploss_cli.premiums(portfolio, methods="tg,tig").to_dict()

The names in `__all__` are the library; everything else is private.
"""

from typing import TYPE_CHECKING, Any

from stoploss_cli.errors import InputError, StoplossError

# This import loads the folder `methods` first, and then gives its name to the function.
from stoploss_cli.tables.methods import methods
from stoploss_cli.tables.table import Table
from stoploss_cli.version import __version__

if TYPE_CHECKING:
    from stoploss_cli.library import (
        Portfolio,
        bounds,
        distribution,
        layers,
        load,
        moments,
        parameters,
        percentiles,
        premiums,
        rank,
    )

__all__ = [
    "InputError",
    "Portfolio",
    "StoplossError",
    "Table",
    "__version__",
    "bounds",
    "distribution",
    "layers",
    "load",
    "methods",
    "moments",
    "parameters",
    "percentiles",
    "premiums",
    "rank",
]


def __getattr__(name: str) -> Any:
    """The rest loads numpy, which `stoploss --help` must not wait for."""
    if name not in __all__:
        raise AttributeError(f"module 'stoploss_cli' has no attribute {name!r}")
    from stoploss_cli import library

    return getattr(library, name)


def __dir__() -> list[str]:
    return __all__
