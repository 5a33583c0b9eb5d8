"""Random portfolios that combine parts, terms per claim and factors of uncertainty, with their references.

Each part has two amounts and few claims, so that the years can be listed by their claims of each amount.
"""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy import special, stats

from tests.references.factors import factor_nodes

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_REACH = 7.5


def _part(random, kinds):
    """Its entry, its amounts, the claims of each in every year, and the years' chances under a factor on frequency."""
    amounts = np.round(np.exp(random.uniform(3, 5, 2)), random.choice([-1, 1]))
    kind = random.choice(kinds)
    if kind == "policies":
        lives, chances = random.integers(1, 4, 2), np.round(random.uniform(0.02, 0.2, 2), 2)
        years = np.array(list(product(*(range(count + 1) for count in lives))))
        rows = [
            {"count": int(n), "probability": q, "amount": a} for n, q, a in zip(lives, chances, amounts, strict=True)
        ]
        return (
            {"policies": rows},
            amounts,
            years,
            lambda f: stats.binom.pmf(years, lives, np.fmin(f * chances, 1)).prod(1),
        )
    mean, share = round(random.uniform(0.1, 0.6), 2), round(random.uniform(0.2, 0.8), 2)
    count, law, most = {
        "poisson": ({"mean": mean}, lambda f: stats.poisson(f * mean), 13),
        "negative_binomial": ({"mean": mean, "size": 20}, lambda f: stats.nbinom(20, 20 / (20 + f * mean)), 15),
        "binomial": ({"trials": 4, "prob": mean / 4}, lambda f: stats.binom(4, min(f * mean / 4, 1)), 4),
    }[kind]
    years = np.array([(first, claims - first) for claims in range(most + 1) for first in range(claims + 1)])
    split = stats.binom.pmf(years[:, 0], years.sum(1), share)
    severity = {"amounts": amounts.tolist(), "probabilities": [share, 1 - share]}
    entry = {"claim_number": {"law": str(kind), **count}, "severity": severity}
    return entry, amounts, years, lambda f: law(f).pmf(years.sum(1)) * split


def _years(parts, variance):
    chances = 0
    for factor, weight in zip(*factor_nodes("frequency", variance, 6), strict=True):
        own = np.ones(1)
        for *_, given in parts:
            own = np.outer(own, given(factor)).ravel()
        chances = chances + weight * own
    years = np.array([np.concatenate(each) for each in product(*(part[2] for part in parts))])
    return years[chances > 1e-14], chances[chances > 1e-14]


def _under_total(totals, x, variance):
    """The premium and sf of each total, times an inverse gamma factor."""
    if not variance:
        return np.maximum(totals - x, 0), totals > x * (1 + 1e-12)
    shape, ratios = 2 + 1 / variance, (1 + 1 / variance) * totals / max(x, 1e-300)
    sf = special.gammainc(shape, ratios)
    return totals * special.gammainc(shape - 1, ratios) - x * sf, sf


def _reference(years, chances, amounts, terms, variances):
    deductible, limit = terms
    sd = np.log1p(variances["severity"]) ** 0.5

    def totals(scores):
        paid = np.clip(np.exp(sd * scores - sd * sd / 2)[..., None] * amounts - deductible, 0, limit)
        return np.einsum("yka,ya->yk", paid, years)

    def reference(x):
        if x < 0:
            return reference(0)[0] - x, 1.0, 1e-10, 0.0
        scores, weights = np.zeros((len(years), 1)), 1.0
        if sd:
            # The panels end where a claim meets a bend, and where the year's total passes x.
            low, high = np.full((2, len(years), 1), [[[-_REACH]], [[_REACH]]])
            for _ in range(42):
                is_above = totals(middle := (low + high) / 2) > x * (1 + 1e-12)
                low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
            bends = np.log(np.outer([max(deductible, 1e-9), deductible + limit], 1 / amounts)).ravel() / sd + sd / 2
            shared = np.union1d(bends[np.abs(bends) < _REACH], np.linspace(-_REACH, _REACH, 31))
            edges = np.sort(np.hstack([high, np.tile(shared, (len(years), 1))]))[..., None]
            widths = np.diff(edges, axis=1) / 2
            scores = (edges[:, :-1] + widths * (_PLACES + 1)).reshape(len(years), -1)
            weights = (widths * _WEIGHTS).reshape(scores.shape) * stats.norm.pdf(scores)
        premium, sf = (chances @ (own * weights).sum(1) for own in _under_total(totals(scores), x, variances["total"]))
        return premium, sf, 3e-8 * premium + 1e-8, 3e-8 * sf + 1e-11

    return reference


def combined_case(seed):
    """The kind, the case, and some deductibles."""
    random = np.random.default_rng([3, seed])
    laws = [["poisson", "negative_binomial", "binomial", "policies"], ["binomial", "policies"]]
    parts = [_part(random, own) for own in laws[: random.integers(1, 3)]]
    kinds = random.permutation(["frequency", "severity", "total"])[: random.integers(1, 4)].tolist()
    variances = dict.fromkeys(("frequency", "severity", "total"), 0) | {
        kind: random.choice([0.05, 0.1, 0.15]) ** 2 for kind in kinds
    }
    terms = int(random.choice([0, 10, 15])), int(random.choice([40, 75, 1000]))
    portfolio = {
        "parts": [part[0] for part in parts],
        "per_claim": {"deductible": terms[0], "limit": terms[1]},
        "uncertainty": {kind: {"variance": variances[kind]} for kind in kinds},
    }
    amounts = np.concatenate([part[1] for part in parts])
    reference = _reference(*_years(parts, variances["frequency"]), amounts, terms, variances)
    unit = min(terms[1], float(amounts.max()) - terms[0])
    case = SimpleNamespace(portfolio=portfolio, reference=reference, highest=np.inf)
    return "+".join(sorted(kinds)), case, [round(0.4 * unit), unit, round(1.7 * unit)]
