"""Seeded portfolios whose totals are fine staircases, as users write them, each with a reference on its own lattice."""

import numpy as np

from tests.random_portfolios import Case, between, shares
from tests.references import discrete, series

# The references hold this many nodes at the most.
_NODES = 1 << 22


def _count(random, most):
    mean = between(random, 0.15, most)
    if random.random() < 0.6:
        return {"law": "poisson", "mean": mean}
    return {"law": "negative_binomial", "mean": mean, "size": between(random, 2, 40)}


def _on_lattice(portfolio, units, step, special=()):
    chances = np.full(units.size, 1 / units.size)
    sums, masses = discrete.damped_lattice(portfolio["claim_number"], units, chances, _NODES)
    mean = portfolio["claim_number"]["mean"] * step * units.mean()
    return Case(portfolio, discrete.from_below(step * sums, masses, mean), 3e-4, special, step * sums[-1])


def _listed(count, amounts, **more):
    claim = {"amounts": amounts.tolist(), "probabilities": [1 / amounts.size] * amounts.size}
    return {"claim_number": count, "severity": claim, **more}


def list_with_terms(random):
    """Whole amounts with inflation, and often a deductible, a limit and a share."""
    size, unit = int(between(random, 5, 300)), int(random.choice([1, 1, 10, 100]))
    share, percent = int(random.choice([10, 10, 10, 8, 5])), int(random.integers(0, 12))
    amounts = np.maximum(np.rint(random.lognormal(random.uniform(5, 6.6), random.uniform(0.3, 1.1), size)), 1)
    deductible, limit = int(random.choice([0, 0, 50, 250])), int(random.choice([500, 1000, 2500, 5000]))
    units = np.clip((100 + percent) * amounts - 100 * deductible, 0, 100 * limit).astype(np.int64)
    units[0], amounts[0] = 100 * limit, 2 * limit + deductible
    terms = {"inflation": f"{percent}%", "deductible": unit * deductible, "limit": unit * limit, "share": share / 10}
    portfolio = _listed(_count(random, 8), unit * amounts, per_claim=terms)
    return _on_lattice(portfolio, units, unit * share / 1000, (unit * limit * share / 10,))


def plain_list(random):
    """To the franc or to the cent, with round amounts among them."""
    size, step = int(between(random, 5, 300)), float(random.choice([1, 0.01]))
    units = np.minimum(np.rint(random.lognormal(random.uniform(7, 11), random.uniform(0.4, 1.3), size)), 400_000) + 1
    units = np.where(random.random(size) < random.choice([0, 0.5, 0.95]), np.ceil(units / 1000) * 1000, units)
    portfolio = _listed(_count(random, min(40, 8e5 / units.mean())), np.round(step * units, 2))
    return _on_lattice(portfolio, units.astype(np.int64), step, (round(step * units[0], 2),))


def day_rates(random):
    """A few rates to the cent, times days."""
    rates = random.integers(4000, 30_000, int(random.integers(1, 5)))
    units = random.choice(rates, size := int(between(random, 10, 300))) * random.geometric(0.25, size)
    return _on_lattice(_listed(_count(random, 6), units / 100), units, 0.01)


def fund(random):
    """Death and disability to the franc; a death may free reserves."""
    size = int(between(random, 5, 500))
    ages = random.integers(22, 65, size)
    death, disability = np.round(3e-4 * 1.075 ** (ages - 20), 5), np.round(5e-4 * 1.075 ** (ages - 20), 5)
    scale = between(random, 2e4, 2e5)
    sums = np.rint([random.normal(0.6, 0.6, size), np.minimum(random.lognormal(0.3, 0.5, size), 5)] * np.array(scale))
    rows = [[(p, int(a)), (q, int(b))] for p, q, a, b in zip(death.tolist(), disability.tolist(), *sums, strict=True)]
    listed = [{"causes": [{"probability": p, "amount": amount} for p, amount in row]} for row in rows]
    amounts, masses = discrete.policies_below(rows, min(int(8 * scale + 4.5 * scale * size**0.4), _NODES))
    mean = float(death @ sums[0] + disability @ sums[1])
    return Case({"policies": listed}, discrete.from_below(amounts, masses, mean), 3e-4, (sums[1, 0],), amounts[-1])


def table_and_law(random):
    """Round or odd amounts, mixed with a gamma law."""
    size, unit = int(random.integers(2, 6)), between(random, 1, 1e4)
    units = random.choice(np.arange(4, 24), size, replace=False) * 50 + random.integers(0, 50, size) * random.integers(
        2
    )
    count, weight, chances = _count(random, 6), round(random.uniform(0.1, 0.9), 2), shares(random, size)
    shape, scale = float(random.choice([0.7, 1, 2, 3.5])), unit * between(random, 30, 600)
    table = {"amounts": (unit * units).tolist(), "probabilities": chances, "weight": round(1 - weight, 2)}
    mixture = [{"law": "gamma", "shape": shape, "scale": scale, "weight": weight}, table]
    reference = series.table_and_gamma(count, weight, shape, scale, step=unit, units=units.tolist(), chances=chances)
    return Case({"claim_number": count, "severity": {"mixture": mixture}}, reference, 1e-6, (unit * units[0],))


def just_above_no_claim(random):
    count, unit = _count(random, 4), between(random, 1, 1e5)
    deductible, limit = unit * random.choice([0, 0.5, 1, 2]), unit * between(random, 0.5, 6)
    terms = {"deductible": deductible, "limit": limit}
    portfolio = {"claim_number": count, "severity": {"law": "exponential", "scale": unit}, "per_claim": terms}
    return Case(portfolio, series.exponential_layer_claims(count, unit, deductible, limit), 1e-4, (limit,))


KINDS = [list_with_terms, fund, plain_list, table_and_law, list_with_terms, day_rates, just_above_no_claim]


def staircase_case(seed):
    random, kind = np.random.default_rng([seed, 1]), KINDS[seed % len(KINDS)]
    return kind.__name__, kind(random), random
