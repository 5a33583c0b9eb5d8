"""Probabilities of ruin from closed forms, enumeration and quadrature. None uses a grid."""

from collections import defaultdict
from fractions import Fraction

import mpmath as mp
import numpy as np
from scipy import integrate, linalg, stats


def by_enumeration(costs, income, interest, years, capital):
    """`costs` maps each cost of a year to its probability. All amounts are fractions, so a tie is exact."""
    alive, ruined = {Fraction(capital): 1.0}, 0.0
    for _ in range(years):
        following = defaultdict(float)
        for fund, chance in alive.items():
            for cost, probability in costs.items():
                if (left := fund * (1 + interest) + income - cost) < 0:
                    ruined += chance * probability
                else:
                    following[left] += chance * probability
        alive = following
    return ruined


def on_whole_numbers(chances, income, years, capital, cap=None):
    """The year's claims are 0, 1, 2, ... up to any `cap`. A state is their sum, and how often the cap was reached."""
    kept = chances if cap is None else chances[: int(cap) + 1]
    at_cap, ruined, alive = chances[kept.size :].sum(), 0.0, [np.ones(1)]
    for year in range(1, years + 1):
        sums = [np.convolve(row, kept) for row in alive] + ([] if cap is None else [np.zeros(0)])
        for caps, row in enumerate(alive if cap is not None else [], 1):
            sums[caps] = np.pad(sums[caps], (0, max(row.size - sums[caps].size, 0)))
            sums[caps][: row.size] += at_cap * row
        ends = [max(int((capital + year * income - caps * (cap or 0)) // 1) + 1, 0) for caps in range(len(sums))]
        ruined += sum(row[end:].sum() for row, end in zip(sums, ends, strict=True))
        alive = [row[:end] if end else np.zeros(1) for row, end in zip(sums, ends, strict=True)]
    return ruined


def of_exponential_years(income, years, capital):
    """A year's cost is exponential with mean 1."""
    k = np.arange(1, years + 1)
    return float(stats.poisson.pmf(k - 1, capital + k * income) @ ((capital + income) / (capital + k * income)))


def of_two_years(sf, density, p0, cap, *, income, interest, capital):
    """A year's cost is 0 with the chance `p0`, and otherwise has this density up to an atom at the cap."""

    def second(cost):
        fund = (first - cost) * (1 + interest) + income
        return sf(fund) * (fund < cap)

    first = capital * (1 + interest) + income
    end, jump = min(first, cap), first - (cap - income) / (1 + interest)
    points = [jump] if 0 < jump < end else None
    spread = integrate.quad(lambda x: density(x) * second(x), 0, end, points=points, epsabs=0, epsrel=1e-10, limit=300)
    return p0 * second(0) + spread[0] + sf(end) * (1 if first < cap else second(cap))


def of_phase_type(start, generator, rho, capital):
    """For ever. The ladder heights are of phase type too (Asmussen and Albrecher)."""
    ladder = -start @ np.linalg.inv(generator)
    ladder *= rho / ladder.sum()
    return float((ladder @ linalg.expm((generator - np.outer(generator.sum(axis=1), ladder)) * capital)).sum())


def of_unit_claims(rho, capital):
    """For ever: Erlang's waiting time of the queue M/D/1."""
    with mp.workdps(40 + int(capital)):
        rho, u = mp.mpf(rho), mp.mpf(capital)
        terms = ((rho * (k - u)) ** k / mp.factorial(k) * mp.exp(rho * (u - k)) for k in range(int(capital) + 1))
        return float(1 - (1 - rho) * mp.fsum(terms))


def of_lomax_claims(shape, rho, capital):
    """For ever, with scale 1, by Talbot's inversion. A ladder height is Lomax with the shape less 1."""

    def transform(s):
        tail = mp.exp(s) * mp.expint(shape - 1, s)
        return rho * tail / (1 - rho + rho * s * tail)

    with mp.workdps(20):
        return float(mp.invertlaplace(transform, capital, method="talbot")) if capital else rho


def with_interest(costs, chances, income, interest, capital):
    """Three years of rising costs, by a sum over the first two."""
    above = np.append(np.cumsum(chances[::-1])[::-1], 0)
    funds, weights, ruined = np.array([float(capital)]), np.ones(1), 0.0
    for year in range(3):
        funds = funds * (1 + interest) + income
        ruined += weights @ above[costs.searchsorted(funds * (1 + 1e-13), "right")]
        if year < 2:
            left = funds[:, None] - costs
            funds, weights = left[left > -1e-10], np.outer(weights, chances)[left > -1e-10]
    return float(ruined)
