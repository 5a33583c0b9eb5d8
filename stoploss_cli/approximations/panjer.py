"""The method `panjer`."""

from stoploss_cli.claims.model import Claims
from stoploss_cli.engines.choice import recursion_alone
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.distribution import Distribution


def panjer(claims: Claims, tolerance: float, step: str = "", discretize: str = "") -> Distribution:
    if not (parts := claims.known_parts):
        raise NotApplicable("needs the whole distribution of the claim number and of the severity, not moments alone")
    if (discretize or step) and not float(step or 0):
        raise NotApplicable("needs a step above 0 for its lattice, as in panjer:step=100:discretize=nearest")
    return recursion_alone(parts, tolerance, float(step or 0) or None, discretize or "mean")
