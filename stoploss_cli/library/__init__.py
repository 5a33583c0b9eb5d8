"""The library: `load`, and one function for each table. The commands call these same functions.

An argument takes what the option of the same name takes, as text ("13000:21000:1000") or as Python values.
"""

from stoploss_cli.library.allocation import allocate
from stoploss_cli.library.arguments import load
from stoploss_cli.library.experience import development, fit, history
from stoploss_cli.library.fund import reserve, ruin
from stoploss_cli.library.handover import report
from stoploss_cli.library.objects import aggregate
from stoploss_cli.library.programme import layers, net
from stoploss_cli.library.scenarios import compare, optimize
from stoploss_cli.library.totals import bounds, distribution, moments, parameters, percentiles, premiums, rank
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio

__all__ = [
    "Portfolio",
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
