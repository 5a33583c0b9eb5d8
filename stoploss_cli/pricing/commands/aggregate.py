"""One distribution that is asked many questions: the total, or a position."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.contract.slip import label_of
from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.net import CEDED, COST, GROSS, NET, Positions
from stoploss_cli.pricing.measures.pricers import pricers
from stoploss_cli.pricing.measures.year_sum import OnLaw, OnOutcomes, YearSum
from stoploss_cli.pricing.methods import Question, hear, only_law
from stoploss_cli.remarks import Remark, Remarks

_FAR_TAILS = np.array([1e-40, 1e-60, 1e-80])


@dataclass(frozen=True, kw_only=True)
class Chosen:
    law: Distribution
    total: YearSum
    function: Polyline
    mean: float
    support: tuple[float, float]
    # No approximation was asked for. The errors are then true, also those of a simulation.
    is_exact: bool
    is_simulated: bool
    # Moments from this order upwards are infinite.
    tail_index: float
    remarks: tuple[Remark, ...]


def _support(portfolio: Portfolio) -> tuple[float, float]:
    low, high = (sum(part.support[end] for part in portfolio.claims.known_parts or ()) for end in (0, 1))
    if (risk := portfolio.claims.uncertainty) and (risk.severity or risk.total):
        return (0.0 if low >= 0 else -inf), (inf if high > 0 else 0.0)
    return (min(low, 0.0), high) if risk else (low, high)


def _tail_index_of(approximation: Distribution) -> float:
    """A formula's tail is a power if its percentiles grow by one factor over two far stretches."""
    near, far = np.log(_FAR_TAILS[:-1] / _FAR_TAILS[1:]) / np.diff(np.log(approximation.isf(_FAR_TAILS)))
    return round(float(far), 4) if abs(far - near) < 1e-3 * far < inf else inf


@one_table
def choose_distribution(basis: Basis, methods: list[str], name: str) -> Chosen:
    portfolio, remarks = basis.portfolio, Remarks(basis.portfolio.provenance.remarks)
    choice, law = only_law(basis, methods, remarks)
    support = (law.floor, inf) if choice else _support(portfolio)
    layers = {label_of(layer, place).casefold(): layer for place, layer in enumerate(portfolio.contract.layers)}
    total: YearSum
    if name == GROSS:
        tail_index, function = _tail_index_of(law) if choice else basis.claims.tail_index, Polyline()
        total = OnLaw(law=law, tolerance=basis.tolerance, tail_index=tail_index)
        mean = total.mean(function).value if choice else basis.claims.moments.mean
    elif name in (CEDED, NET, COST):
        positions = Positions(basis, methods)
        (total, function), mean = positions.total_of(positions.position(name)), positions.mean(name).value
        remarks.add(positions.remarks)
    elif name in layers:
        (pricer,) = pricers(basis, methods, [layers[name]], remarks)[1]
        total, function, mean = pricer.total, pricer.loss, pricer.mean.value
    else:
        raise InputError(f"of cannot be {name!r}; {did_you_mean(name, [GROSS, CEDED, NET, COST, *layers])}")
    if name != GROSS:
        is_whole = total.law is law
        limits = sum(layer.loss.at(inf) for layer in portfolio.contract.layers) if name == CEDED else inf
        ends = support if is_whole else (total.law.floor if total.law.floor > 0 else min(support[0], 0.0), support[1])
        support = function.at(ends[0]), min(function.at(ends[1]) if name != COST or is_whole else inf, limits)
    if not choice:
        hear(total.law, "", Question("premium", np.empty(0)), remarks)
    return Chosen(
        law=total.distribution_of(function),
        total=total,
        function=function,
        mean=float(mean),
        support=support,
        is_exact=not choice,
        is_simulated=bool(total.law.simulation),
        tail_index=inf if support[1] < inf else total.tail_index,
        remarks=tuple(remarks),
    )


def variance_of(basis: Basis, chosen: Chosen, name: str) -> Estimate:
    if name == GROSS and chosen.is_exact:
        return Estimate(basis.claims.moments.variance)
    return chosen.total.variance(chosen.function)


def density_of(chosen: Chosen, amounts: Array, spread: float) -> Estimate:
    """Just above each amount. A position has that of its total, over the slope of the stretch that leads there."""
    if isinstance(chosen.total, OnOutcomes):
        raise InputError("this position rests on several totals, so its density is not known; use differences of cdf")
    densities, errors, function = np.zeros(amounts.size), np.zeros(amounts.size), chosen.function
    for line, (start, end) in zip(function.lines, pairwise([-inf, *function.knots, inf]), strict=True):
        totals = (amounts - line.intercept) / line.slope
        if line.slope and not chosen.total.law.is_discrete and (is_on := (totals >= start) & (totals < end)).any():
            density = chosen.total.law.density(totals[is_on], spread)
            densities[is_on], errors[is_on] = density.value / line.slope, density.error / line.slope
    return Estimate(densities, errors)


def log_mgf_of(basis: Basis, chosen: Chosen, t: float) -> float | None:
    """log E[exp(t S)] where the claims give it; None where it is finite, and must be summed over the distribution.

    No such sum could show that it is finite, since a heavy tail may make it infinite only very far out.
    """
    from stoploss_cli.claims.generating import log_mgf

    claims = replace(basis.claims, dependence=None).independent
    is_known = chosen.is_exact and claims.known_parts
    is_of_gross = is_known and chosen.total.law is basis.exact
    if is_of_gross and chosen.function == Polyline() and not basis.claims.dependence:
        return log_mgf(claims, t)
    if not t or abs(chosen.support[t > 0]) < inf:
        return None if t else 0.0
    tilt = t * chosen.function.lines[-1].slope if is_of_gross and t > 0 else t
    if is_of_gross and t > 0 and log_mgf(claims, tilt) == inf:
        return inf
    # By Hölder, n parts that depend on each other have one at t if each has one at n t.
    if is_known and log_mgf(claims, tilt * (len(claims.groups) if basis.claims.dependence else 1)) < inf:
        return None
    raise InputError(f"it is not known whether this distribution has a finite mgf at {brief(t)}; use expect, with ub")
