"""Stop-loss premiums to six digits, with the classic approximations beside them.

    import stoploss_cli
    portfolio = stoploss_cli.load("portfolio.yaml")
    stoploss_cli.premiums(portfolio, methods="tg,tig").to_dict()

The names in `__all__` are the library; everything else is private.
"""

from typing import TYPE_CHECKING, Any

from stoploss_cli.errors import AccuracyWarning, InputError, StoplossError
from stoploss_cli.version import __version__
from stoploss_cli.writing.notebook import Table

if TYPE_CHECKING:
    from stoploss_cli.aggregate_claims import Aggregate
    from stoploss_cli.library import (
        Portfolio,
        aggregate,
        allocate,
        bounds,
        compare,
        development,
        distribution,
        fit,
        history,
        layers,
        load,
        moments,
        net,
        optimize,
        parameters,
        percentiles,
        premiums,
        rank,
        report,
        reserve,
        ruin,
    )

__all__ = [
    "AccuracyWarning",
    "Aggregate",
    "InputError",
    "Portfolio",
    "StoplossError",
    "Table",
    "__version__",
    "aggregate",
    "allocate",
    "bounds",
    "compare",
    "development",
    "distribution",
    "fit",
    "history",
    "layers",
    "load",
    "methods",
    "moments",
    "net",
    "optimize",
    "parameters",
    "percentiles",
    "premiums",
    "rank",
    "report",
    "reserve",
    "ruin",
]


def methods() -> Table:
    """Every method: what it needs, where it holds, and its source.

    >>> "tg" in methods()["method"]
    True
    """
    from stoploss_cli.tables.methods import methods

    return Table.of(methods())


def __getattr__(name: str) -> Any:
    """The rest loads numpy, which `stoploss --help` must not wait for."""
    if name not in __all__:
        raise AttributeError(f"module 'stoploss_cli' has no attribute {name!r}")
    if name == "Aggregate":
        from stoploss_cli.aggregate_claims import Aggregate

        return Aggregate
    from stoploss_cli import library

    return getattr(library, name)


def __dir__() -> list[str]:
    return __all__
