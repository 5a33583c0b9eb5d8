"""Seeded random portfolios over all laws, each with an independent reference."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.references import continuous, discrete, series


@dataclass
class Case:
    portfolio: dict
    reference: Callable
    # The smallest tail probability at which the reference is good.
    deepest: float = 1e-15
    # Atoms and kinks, which are always asked for.
    special: tuple = ()
    highest: float = np.inf


def between(random, low, high):
    """Evenly on a log scale, to four digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.4g}")


def shares(random, size):
    cuts = np.sort(random.choice(np.arange(1, 1024), size - 1, replace=False))
    return (np.diff(cuts, prepend=0, append=1024) / 1024).tolist()


def claim_number(random, most, longest=3e4):
    """`longest` bounds the mean over the size, and with it the length of the count's tail."""
    mean = between(random, 0.002, most) if random.random() < 0.6 else between(random, min(1, most / 2), most)
    law = random.choice(
        ["poisson"] * 4 + ["negative_binomial"] * 2 + ["binomial", "geometric", "logarithmic", "fixed", "table"]
    )
    prob = round(random.uniform(0.01, 0.99), 3)
    spec = {
        "poisson": {"mean": mean},
        "negative_binomial": {"mean": mean, "size": max(between(random, 0.2, 2000), round(mean / longest * 30, 2))},
        "binomial": {"trials": int(mean / max(prob, 0.3)) + 1, "prob": prob},
        "geometric": {"mean": min(mean, longest / 30)},
        "logarithmic": {"prob": min(prob, round(longest / (longest + 30), 3))},
        "fixed": {"count": int(mean) + 1},
        "table": {"probabilities": shares(random, int(random.integers(2, 8)))},
    }[law]
    spec = spec if law == "table" else {"law": str(law), **spec}
    return spec | {"p0": float(random.choice([0, 0.001, 0.3, 0.95]))} if random.random() < 0.15 else spec


def severity(random, law, scale):
    shape = between(random, 1.15, 8)
    parameters = {
        "gamma": {"shape": between(random, 0.2, 50), "scale": scale},
        "exponential": {"scale": scale},
        "lognormal": {"meanlog": round(np.log(scale), 3), "sdlog": between(random, 0.3, 2.8)},
        "weibull": {"shape": between(random, 0.3, 3), "scale": scale},
        "uniform": {"low": round(scale * random.choice([0, 0.5, 10]), 9), "high": 12 * scale},
        "inverse_gaussian": {"mean": scale, "shape": scale * between(random, 0.05, 50)},
        "lomax": {"shape": shape, "scale": scale},
        "pareto1": {"shape": between(random, 0.7, 6), "min": scale},
        "generalized_pareto": {"xi": round(random.uniform(-0.9, 1.2), 2), "scale": scale, "threshold": scale / 2},
        "burr": {"shape1": round(shape / (power := between(random, 0.6, 4)), 3), "shape2": power, "scale": scale},
        "loglogistic": {"shape": min(shape, 5), "scale": scale},
    }[law]
    return {"law": law, **parameters}


def book_severity(random, law, scale):
    parameters = {
        "normal": {"mean": scale, "sd": scale * between(random, 0.01, 0.1)},
        "beta": {"shape1": between(random, 0.3, 20), "shape2": between(random, 0.5, 50), "max": scale},
        "inverse_gamma": {"shape": between(random, 0.6, 20), "scale": scale},
        "loggamma": {"shapelog": between(random, 1, 20), "ratelog": between(random, 1.2, 8)},
        "piecewise_pareto": {"thresholds": [scale, 3 * scale], "shapes": [between(random, 0.5, 4) for _ in range(2)]},
        "mbbefd": {"b": between(random, 0.1, 15), "g": between(random, 2, 2000), "max": scale},
    }[law]
    return {"law": law, **parameters}


def _collective(count, claim, **more):
    return {"claim_number": count, "severity": claim, **more}


def gamma(random, unit):
    count, shape = claim_number(random, 1e6), between(random, 0.05, 20)
    return Case(
        _collective(count, {"law": "gamma", "shape": shape, "scale": unit}), series.gamma_claims(count, shape, unit)
    )


def narrow(random, unit):
    count, shape = claim_number(random, 3000), between(random, 20, 1e5)
    return Case(
        _collective(count, {"law": "gamma", "shape": shape, "scale": unit}), series.gamma_claims(count, shape, unit)
    )


def inverse_gaussian(random, unit):
    count, claim = claim_number(random, 1e6), severity(random, "inverse_gaussian", unit)
    return Case(_collective(count, claim), series.inverse_gaussian_claims(count, claim["mean"], claim["shape"]))


def uniform(random, unit):
    count = claim_number(random, 15, 30)
    low, high = (unit * end for end in [(1, 3), (0, 1), (-1, 2), (10, 11), (0.37, 1.913)][random.integers(5)])
    claim = {"law": "uniform", "low": low, "high": high}
    return Case(_collective(count, claim), series.uniform_claims(count, low, high), special=(high, low + high))


def exponential_layer(random, unit):
    count, deductible, limit = (
        claim_number(random, 12, 30),
        unit * random.choice([0, 0.5, 4]),
        unit * between(random, 0.2, 6),
    )
    portfolio = _collective(
        count, {"law": "exponential", "scale": unit}, per_claim={"deductible": deductible, "limit": limit}
    )
    return Case(portfolio, series.exponential_layer_claims(count, unit, deductible, limit), special=(limit, 2 * limit))


def limited_gamma(random, unit):
    count, shape, limit = claim_number(random, 5), between(random, 0.1, 3), unit * between(random, 0.3, 4)
    portfolio = _collective(count, {"law": "gamma", "shape": shape, "scale": unit}, per_claim={"limit": limit})
    return Case(portfolio, series.limited_gamma_claims(count, shape, unit, limit), 1e-3, (limit, 0.999 * limit), limit)


def heavy(random, unit):
    law = str(random.choice(["lognormal", "lognormal", "weibull", "lomax", "burr", "loglogistic"]))
    count, claim = claim_number(random, 1000), severity(random, law, unit)
    return Case(_collective(count, claim), continuous.by_inversion(count, claim), 1e-4)


def far_lomax(random, unit):
    count, claim = {"law": "poisson", "mean": between(random, 0.002, 5)}, severity(random, "lomax", unit)
    return Case(_collective(count, claim), continuous.lomax_by_talbot(count, claim["shape"], unit))


def two_claims(random, unit):
    laws = "gamma lognormal weibull uniform inverse_gaussian lomax pareto1 generalized_pareto burr loglogistic"
    claim, chances = severity(random, str(random.choice(laws.split())), unit), shares(random, 3)
    law = continuous.scipy_law(claim)
    deductible = float(f"{law.isf(between(random, 1e-3, 0.9)):.3g}") * (random.random() < 0.5)
    limit = float(f"{law.isf(law.sf(deductible) * between(random, 1e-8, 0.5)) - deductible:.3g}")
    portfolio = _collective({"probabilities": chances}, claim, per_claim={"deductible": deductible, "limit": limit})
    return Case(portfolio, continuous.at_most_two_claims(chances, claim, deductible, limit), 1e-12, (limit,))


def book_laws(random, unit):
    law = str(random.choice(["normal", "beta", "inverse_gamma", "loggamma", "piecewise_pareto", "mbbefd"]))
    claim, chances = book_severity(random, law, unit), shares(random, 3)
    known = continuous.scipy_law(claim)
    # The reference has one atom, at the limit, so that stays below a total loss.
    top = max(1.3 / claim.get("g", np.inf), between(random, 1e-6, 0.1))
    deductible = float(f"{known.isf(between(random, min(3 * top, 0.9), 0.95)):.6g}") * (random.random() < 0.5)
    # Rounding can lift the deductible of a narrow law above the top.
    deductible *= deductible < known.isf(top)
    limit = float(f"{known.isf(top) - deductible:.6g}")
    portfolio = _collective({"probabilities": chances}, claim, per_claim={"deductible": deductible, "limit": limit})
    return Case(portfolio, continuous.at_most_two_claims(chances, claim, deductible, limit), 1e-10, (limit,))


def book_counts(random, unit):
    count = {
        "law": "poisson_inverse_gaussian",
        "mean": between(random, 0.01, 300),
        "contagion": between(random, 0.01, 1),
    }
    shape = between(random, 0.1, 20)
    return Case(
        _collective(count, {"law": "gamma", "shape": shape, "scale": unit}), series.gamma_claims(count, shape, unit)
    )


def table(random, unit):
    count, size = claim_number(random, 150, 100), int(random.integers(1, 9))
    units = random.choice(np.arange(-12 * (random.random() < 0.3), 40), size, replace=False).tolist()
    units, chances = units if any(units) else [1], shares(random, size)
    sums, masses = discrete.compound_atoms(count, units, chances)
    claim = {"amounts": [unit * each for each in units], "probabilities": chances}
    return Case(_collective(count, claim), discrete.of_atoms(unit * sums, masses), special=(unit * max(units),))


def odd_cents(random, unit):
    size = int(random.integers(2, 5))
    mean, chances = between(random, 0.01, {2: 5000, 3: 100, 4: 10}[size]), shares(random, size)
    amounts = np.round(np.exp(random.uniform(6, 11, size)), 2)
    if random.random() < 0.3:
        amounts = 1000.0 * np.arange(1, size + 1) + 0.01 * (np.arange(size) == 1)
    portfolio = _collective({"law": "poisson", "mean": mean}, {"amounts": amounts.tolist(), "probabilities": chances})
    special = (round(float(np.rint(mean * np.array(chances) + 1) @ amounts), 2),)
    return Case(portfolio, discrete.of_atoms(*discrete.poisson_atoms(mean, amounts, chances)), special=special)


def claims_list(random, unit):
    count, size = claim_number(random, 30, 30), int(between(random, 8, 1000))
    units = np.rint(np.minimum(random.lognormal(9, 0.7, size), 30_000)).astype(int)
    if random.random() < 0.4:
        units = np.where(random.random(size) < 0.9, np.maximum(np.round(units, -2), 100), units)
    chances = np.full(size, 1 / size)
    sums, masses = discrete.long_lattice(count, units, chances, 1 << 21)
    claim = {"amounts": (unit * units).tolist(), "probabilities": chances.tolist()}
    return Case(
        _collective(count, claim), discrete.of_atoms(unit * sums, masses, absolute=1e-13), 1e-4, (unit * units[0],)
    )


def policies(random, unit):
    largest, causes, highest = (
        int(random.choice([12, 300, 20_000])),
        int(random.integers(1, 4)),
        between(random, 0.003, 0.99),
    )
    rows, lowest = [], -(largest // 3) * (random.random() < 0.3)
    for _ in range(int(between(random, 1, 30 if largest > 300 else 150))):
        row = [
            (between(random, highest / 30, highest) / causes, int(random.integers(lowest, largest)) or 1)
            for _ in range(causes)
        ]
        rows.append((row, int(random.choice([1, 1, 1, 4]))))
    sums, masses = discrete.policy_atoms([row for row, count in rows for _ in range(count)])
    listed = [
        {"causes": [{"probability": p, "amount": unit * u} for p, u in row], "count": count} for row, count in rows
    ]
    return Case({"policies": listed}, discrete.of_atoms(unit * sums, masses), special=(unit * rows[0][0][0][1],))


def atoms_and_gamma(random, unit):
    """Spikes that small gamma claims blur, as one mixture or as two parts."""
    mean, (weight, _), shape = between(random, 0.05, 200), shares(random, 2), between(random, 0.4, 4)
    atom, claim = unit * between(random, 0.5, 2000), {"law": "gamma", "shape": shape, "scale": unit}
    spikes = {"amounts": [atom], "probabilities": [1]}
    counts = [{"law": "poisson", "mean": mean * share} for share in (weight, 1 - weight)]
    portfolio = {"parts": [_collective(counts[0], claim), _collective(counts[1], spikes)]}
    if random.random() < 0.5:
        mixture = [claim | {"weight": weight}, spikes | {"weight": 1 - weight}]
        portfolio = _collective({"law": "poisson", "mean": mean}, {"mixture": mixture})
    reference = series.gamma_claims(counts[0], shape, unit, *discrete.poisson_atoms(counts[1]["mean"], [atom], [1]))
    return Case(portfolio, reference, special=(atom,))


KINDS = [
    gamma, narrow, inverse_gaussian, uniform, exponential_layer, limited_gamma, heavy, far_lomax,
    two_claims, table, odd_cents, claims_list, policies, atoms_and_gamma, gamma, heavy,
]  # fmt: skip


def random_case(seed):
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    if seed % 32 in (14, 15, 30):
        kind = book_counts if seed % 32 == 30 else book_laws
    return kind.__name__, kind(random, between(random, 1e-3, 1e9)), random
