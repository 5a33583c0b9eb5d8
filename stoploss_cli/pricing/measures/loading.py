"""From a layer's expected loss to its price: distortions of its distribution, expenses and the minimum."""

from collections.abc import Callable

from scipy.special import ndtr, ndtri

from stoploss_cli.contract.slip import Loading, QuoteTerms
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate


def exponent(loading: Loading) -> float:
    """Books write the proportional hazard as sf^(1 / rho) or as sf^r; only one of the two is a loading."""
    return min(loading.constant, 1 / loading.constant)


def distortion(loading: Loading) -> Callable[[Array], Array]:
    if loading.principle == "wang":
        return lambda sf: ndtr(ndtri(sf) + loading.constant)
    return lambda sf: sf ** exponent(loading)


def gross(loaded: Estimate, terms: QuoteTerms) -> Estimate:
    premium = loaded * (1 / (1 - terms.expenses - terms.brokerage))
    if not premium.value < terms.minimum:
        return premium
    return Estimate(terms.minimum, max(premium.value + premium.error - terms.minimum, 0.0))
