"""One distribution that is asked many questions: the total, or a position."""

from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.estimate import Estimate
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.polyline import Polyline, just_below
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.model.slip import label_of
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.methods import only_law
from stoploss_cli.pricing.net import CEDED, COST, GROSS, NET, Positions
from stoploss_cli.pricing.pricers import pricers
from stoploss_cli.pricing.year_sum import OnLaw, YearSum
from stoploss_cli.remarks import Remark, Remarks

# Random amounts come from a table of so many cells. It is cut at these tails, and draws beyond it are solved for.
_CELLS, _TAILS = 1024, np.array([1 - 1e-6, 0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-6])
_MOST_LATTICE_POINTS = 1 << 16
# A cell holds an atom if it has this many times the mass of a neighbour, and more than the second number.
_STANDS_OUT, _LEAST_ATOM, _MOST_ATOMS = 2.0, 1e-5, 300


@dataclass(frozen=True, kw_only=True)
class Chosen:
    law: Distribution
    total: YearSum
    function: Polyline
    mean: float
    support: tuple[float, float]
    is_exact: bool
    remarks: tuple[Remark, ...]


def _support(portfolio: Portfolio) -> tuple[float, float]:
    low, high = (sum(part.support[end] for part in portfolio.known_parts or ()) for end in (0, 1))
    if (risk := portfolio.uncertainty) and (risk.severity or risk.total):
        return (0.0 if low >= 0 else -inf), (inf if high > 0 else 0.0)
    return (min(low, 0.0), high) if risk else (low, high)


@one_table
def choose_distribution(basis: Basis, methods: list[str], name: str) -> Chosen:
    portfolio, remarks = basis.portfolio, Remarks(basis.portfolio.remarks)
    choice, law = only_law(basis, methods, remarks)
    support = (law.floor, inf) if choice else _support(portfolio)
    layers = {label_of(layer, place).casefold(): layer for place, layer in enumerate(portfolio.layers)}
    total: YearSum
    if name == GROSS:
        total, function, mean = OnLaw(law=law, tolerance=basis.tolerance), Polyline(), portfolio.moments.mean
        mean = total.mean(function).value if choice else mean
    elif name in (CEDED, NET, COST):
        own = Positions(basis, methods)
        (total, function), mean = own.total_of(own.position(name)), own.mean(name).value
    elif name in layers:
        (pricer,) = pricers(basis, methods, [layers[name]], remarks)[1]
        total, function, mean = pricer.total, pricer.loss, pricer.mean.value
    else:
        raise InputError(f"of cannot be {name!r}; {did_you_mean(name, [GROSS, CEDED, NET, COST, *layers])}")
    if name != GROSS:
        is_whole = total.law is law
        limits = sum(layer.loss.at(inf) for layer in portfolio.layers) if name == CEDED else inf
        ends = support if is_whole else (total.law.floor if total.law.floor > 0 else min(support[0], 0.0), support[1])
        support = function.at(ends[0]), min(function.at(ends[1]) if name != COST or is_whole else inf, limits)
    return Chosen(
        law=total.distribution_of(function),
        total=total,
        function=function,
        mean=float(mean),
        support=support,
        is_exact=not choice,
        remarks=tuple(remarks),
    )


def variance_of(basis: Basis, chosen: Chosen, name: str) -> Estimate:
    if name == GROSS and chosen.is_exact:
        return Estimate(basis.portfolio.moments.variance)
    return chosen.total.variance(chosen.function)


def inverse_table(law: Distribution, lowest: float) -> tuple[Array, Array]:
    """Rising levels and their amounts, between which the quantiles are straight."""
    ends = np.unique(np.maximum([law.rough_isf(tail) for tail in _TAILS.tolist()], lowest))
    start = lowest if ends[0] - lowest < ends[-1] - ends[0] else ends[0] - (ends[min(1, ends.size - 1)] - ends[0])
    if (step := law.lattice) and (ends[-1] - start) / step < _MOST_LATTICE_POINTS:
        x = step * np.arange(np.floor(start / step), np.ceil(ends[-1] / step) + 1)
        levels = np.maximum.accumulate(law.cdf_values(x)["cdf"])
        return np.append(0.0, np.repeat(levels, 2)[:-1]), np.repeat(x, 2)
    x = np.unique(np.linspace(np.append(start, ends[:-1]), ends, _CELLS))
    levels = np.maximum.accumulate(law.cdf_values(x)["cdf"])
    masses = np.diff(levels)
    densities = np.pad(masses / np.diff(x), 1, constant_values=inf)
    stands_out = (densities[1:-1] > _STANDS_OUT * np.minimum(densities[:-2], densities[2:])) & (masses > _LEAST_ATOM)
    if (cells := np.argsort(-masses * stands_out)[: min(int(stands_out.sum()), _MOST_ATOMS)]).size:
        atoms = law.isf(1 - levels[cells] - masses[cells] / 2)
        x = np.unique(np.concatenate([x, atoms, [just_below(own) for own in atoms.tolist()]]))
        levels = np.maximum.accumulate(law.cdf_values(x)["cdf"])
    return np.append(0.0 if start == lowest else levels[0], levels), np.append(x[0], x)
