"""Random funds whose probabilities of ruin are known, and a sweep over them.

python -m tests.random_funds FIRST_SEED COUNT
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import inf

import numpy as np
from scipy import stats

import stoploss_cli
from tests.helpers import poisson
from tests.references import ruin

ONCE = {"law": "fixed", "count": 1}
# The references' own relative error.
_OF_REFERENCE = 2e-9


@dataclass(frozen=True)
class KnownFund:
    portfolio: dict
    capitals: list
    ruin: Callable


def _fund(claims, income, years, interest=0):
    return claims | {"reserve": {"income": float(income), "years": years, "interest": float(interest)}}


def _stop_loss(attachment, premium, share=1):
    return {"layers": [{"attachment": float(attachment), "share": float(share), "offer": {"premium": float(premium)}}]}


def few_outcomes(random):
    """Round amounts, so that a fund often ends at exactly 0."""
    amounts = (random.choice(40, random.integers(2, 6), replace=False) * int(random.choice([1, 250]))).tolist()
    chances = random.dirichlet(np.ones(len(amounts)))
    claims = {"claim_number": ONCE, "severity": {"amounts": amounts, "probabilities": chances.tolist()}}
    income = Fraction(f"{chances @ amounts * random.uniform(0.9, 1.4):.{random.choice([2, 6])}g}")
    costs, interest = list(map(Fraction, amounts)), Fraction(int(random.choice([0, 0, 1, 5, 25, -2])), 100)
    if random.random() < 0.5:
        top = Fraction(f"{max(amounts) * random.uniform(0.6, 0.95):.{random.choice([2, 6])}g}")
        share, premium = Fraction(int(random.choice([10, 8])), 10), Fraction(max(amounts), 50)
        claims |= _stop_loss(top, premium, share)
        costs = [cost - share * max(cost - top, 0) + premium for cost in costs]
    outcomes = {cost: sum(p for other, p in zip(costs, chances, strict=True) if other == cost) for cost in costs}
    years = int(random.integers(1, 6 if interest else 12))
    capitals = [0, *(Fraction(max(amounts) * k, 4) for k in (1, 2, 5))]
    reference = partial(ruin.by_enumeration, outcomes, income, interest, years)
    return KnownFund(_fund(claims, income, years, interest), capitals, reference)


def lattice(random):
    """Hundreds or thousands of atoms a year, and perhaps a stop-loss between them."""
    sizes = random.choice(np.arange(1, random.choice([12, 60, 250])), 6, replace=False)
    shares, mean = random.dirichlet(np.ones(6)), float(random.uniform(0.5, 12))
    rates, expected = np.bincount(sizes, mean * shares), mean * shares @ sizes
    chances = np.zeros(int(expected + 30 * sizes.max()))
    chances[0] = np.exp(-mean)
    for total in range(1, chances.size):
        fitting = sizes[sizes <= total]
        chances[total] = (fitting * rates[fitting]) @ chances[total - fitting] / total
    claims = poisson(mean, {"amounts": sizes.tolist(), "probabilities": shares.tolist()})
    income, cap, premium = Fraction(f"{expected * random.uniform(1, 1.3):.{random.choice([2, 7])}g}"), None, 0
    if random.random() < 0.5:
        cap, premium = Fraction(f"{expected * random.uniform(1.3, 2):.9g}"), Fraction(f"{expected / 20:.2g}")
        claims |= _stop_loss(cap, premium)
    years, sd = int(random.integers(1, 12)), np.sqrt(mean * shares @ sizes**2)
    reference = partial(ruin.on_whole_numbers, chances, income - premium, years, cap=cap)
    if interest := float(random.choice([0, 0, 0.01, 0.035])):
        costs, years = np.minimum(np.arange(chances.size), float(cap or inf)) + float(premium), 3
        likely = chances > 1e-22
        year = costs[likely], chances[likely]
        reference = partial(ruin.with_interest, *year, float(income), interest)
    return KnownFund(_fund(claims, income, years, interest), [round(k * sd) for k in (0, 1, 3, 6)], reference)


def exponential_years(random):
    income, years = float(random.uniform(0.7, 2)), int(random.choice([1, 2, 5, 20, 60, 200]))
    claims = {"claim_number": ONCE, "severity": {"law": "exponential", "mean": 1}}
    capitals = [0, *random.uniform(0, [3, 10, 25]).tolist()]
    return KnownFund(_fund(claims, income, years), capitals, partial(ruin.of_exponential_years, income, years))


def two_years(random):
    """A smooth year with an atom at 0: Poisson gamma claims, or one heavy claim at the most."""
    if random.random() < 0.5:
        mean, shape = float(np.exp(random.uniform(-2, 4))), float(random.uniform(0.6, 3))
        claims, counts = poisson(mean, {"law": "gamma", "shape": shape, "scale": 1}), np.arange(1, 200)
        weights, law, typical = stats.poisson.pmf(counts, mean), stats.gamma(shape * counts), (mean + 0.3) * shape
        sd, has_mean = np.sqrt((mean + 0.3) * shape * (shape + 1)), True
    else:
        prob, shape = float(random.uniform(0.3, 1)), float(random.uniform(0.8, 4))
        claims = {"claim_number": {"law": "binomial", "trials": 1, "prob": prob}}
        claims["severity"] = {"law": "lomax", "shape": shape, "scale": 1}
        weights, law, typical, sd, has_mean = np.array([prob]), stats.lomax([shape]), 1 / shape, 3, shape > 1
    income, interest = typical * float(random.uniform(0.9, 1.5)), float(random.choice([0, 0.01, 0.08]))
    cap, premium = inf, 0.0
    if has_mean and random.random() < 0.5:
        cap, premium = income + sd * float(random.uniform(0.3, 2)), typical / 20
        claims |= _stop_loss(cap, premium)
    year = (lambda x: weights @ law.sf(x)), (lambda x: weights @ law.pdf(x)), 1 - weights.sum(), cap

    def reference(capital):
        return ruin.of_two_years(*year, income=income - premium, interest=interest, capital=capital)

    return KnownFund(_fund(claims, income, 2, interest), [0, *(sd * random.uniform(0, [1, 2, 5])).tolist()], reference)


def for_ever(random):
    rho, kind = 1 / (1 + float(np.exp(random.uniform(-4.5, 1)))), random.integers(3)
    if kind == 0:
        stages, (slow, weight) = int(random.integers(1, 5)), random.uniform([1, 0.01], [60, 0.5]).tolist()
        erlang = {"weight": 1 - weight, "law": "gamma", "shape": stages, "scale": 1}
        severity = {"mixture": [erlang, {"weight": weight, "law": "exponential", "mean": slow}]}
        generator = np.diag([*[-1.0] * stages, -1 / slow]) + np.diag([*[1.0] * (stages - 1), 0], 1)
        start = np.bincount([0, stages], [1 - weight, weight])
        reference, scale = partial(ruin.of_phase_type, start, generator, rho), slow / (1 - rho)
    elif kind == 1:
        severity, reference = {"amounts": [1], "probabilities": [1]}, partial(ruin.of_unit_claims, rho)
        scale = min(0.5 / (1 - rho), 6)
    else:
        severity = {"law": "lomax", "shape": float(random.uniform(1.2, 4)), "scale": 1}
        reference, scale = partial(ruin.of_lomax_claims, severity["shape"], rho), float(10 ** random.uniform(0, 3))
    portfolio = poisson(3, severity) | {"reserve": {"income": f"{100 / rho!r}%", "years": "forever"}}
    return KnownFund(portfolio, [0, 1, 2, *(scale * random.uniform(0, [2, 10])).tolist()], reference)


KINDS = (few_outcomes, lattice, exponential_years, two_years, for_ever)


def check(seed):
    """The understated errors of one fund, and the largest stated errors as shares of their values."""
    fund = KINDS[seed % len(KINDS)](np.random.default_rng(seed))
    table = stoploss_cli.ruin(fund.portfolio, capital=list(map(float, fund.capitals)), methods="none")
    faults = [
        f"ruin at {capital}: {chance} ± {error}, not {true}"
        for capital, chance, error in zip(fund.capitals, table["exact"], table["exact_error"], strict=True)
        if not abs(chance - (true := fund.ruin(capital))) <= error + _OF_REFERENCE * true
    ]
    reserves = stoploss_cli.reserve(fund.portfolio, levels=0.98, methods="none")
    capital, error = float(reserves["exact"][0]), float(reserves["exact_error"][0])
    enough, too_little = Fraction(capital + error), Fraction(capital - error - 1e-12 * capital)
    if fund.ruin(_like(fund, enough)) > 0.02 * (1 + _OF_REFERENCE):
        faults.append(f"the reserve {capital} ± {error} is too low")
    if too_little > 0 and fund.ruin(_like(fund, too_little)) < 0.02 * (1 - _OF_REFERENCE):
        faults.append(f"the reserve {capital} ± {error} is too high")
    return faults, float(np.max(table["exact_error"] / np.maximum(table["exact"], 1e-7))), error / (capital or inf)


def _like(fund, capital):
    """Only the references that count take fractions."""
    return capital if isinstance(fund.capitals[-1], Fraction | int) else float(capital)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    errors, faulty = {kind.__name__: [] for kind in KINDS}, 0
    for seed in range(first, first + count):
        faults, *shares = check(seed)
        errors[name := KINDS[seed % len(KINDS)].__name__].append(shares)
        faulty += bool(faults)
        if faults or max(shares) > 1e-4:
            print(seed, name, *faults, f"stated: {shares[0]:.1e} of a chance, {shares[1]:.1e} of the reserve", sep="; ")
    for name, shares in errors.items():
        print(f"{name}: stated errors, median {np.median(shares, axis=0)}, largest {np.max(shares, axis=0)}")
    sys.exit(f"{faulty} of {count} funds have an understated error" if faulty else 0)
