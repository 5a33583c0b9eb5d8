"""The method `panjer`."""

from stoploss_cli.errors import NotApplicable
from stoploss_cli.exact.engine import recursion_alone
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.portfolio import Portfolio


def panjer(portfolio: Portfolio, tolerance: float, step: str = "", discretize: str = "") -> Distribution:
    if not (parts := portfolio.known_parts):
        raise NotApplicable("needs the whole law of the claim number and of the severity, not moments alone")
    if (discretize or step) and not float(step or 0):
        raise NotApplicable("needs a step above 0 for its lattice, as in panjer:step=100:discretize=nearest")
    return recursion_alone(parts, tolerance, float(step or 0) or None, discretize or "mean")
