"""Random accounts of two parts whose years can all be listed, which gives references finer than the errors.

An even seed has claims of a few amounts, and is checked at levels on and beside its atoms. An odd seed has two annual
totals with densities, listed on a lattice. `python -m tests.listed_programmes FIRST LAST` sweeps those seeds.
"""

import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special, stats

import stoploss_cli

USUAL_LEVEL = 0.995
AIMS = {"net": 1e-3, "ceded": 1e-2}
# The relative error of the references: on atoms, and on the lattice.
DOUBTS = (1e-7, 1e-4)
# A Fibonacci lattice of so many points and with this step lists two normal scores, drawn so many times too wide.
_POINTS, _STEP, _WIDTH = 196_418, 121_393, 1.7


@dataclass
class Part:
    document: dict
    # A row for each year that can happen: how many claims of each amount it has, or else its total as one claim.
    claims: np.ndarray
    amounts: np.ndarray
    chances: np.ndarray | None

    def sums(self, pay=lambda amounts: amounts):
        return (self.claims * pay(self.amounts)).sum(axis=1)


def _both_below(first, second, correlation):
    """The Gaussian copula, by Owen's T."""
    h, k = (special.ndtri(levels.clip(1e-300, 1 - 1e-16)) + 1e-13 for levels in (first[:, None], second[None]))
    root = np.sqrt(1 - correlation**2)
    owen = special.owens_t(h, (k - correlation * h) / (h * root)) + special.owens_t(
        k, (h - correlation * k) / (k * root)
    )
    return (special.ndtr(h) + special.ndtr(k)) / 2 - owen - (h * k < 0) / 2


class Account:
    def __init__(self, seed):
        self.random, self.is_discrete = np.random.default_rng([35, seed]), seed % 2 == 0
        self.unit = self.pick(1.0, 5e4, 1e6)
        self.correlation = self.pick(0, 0, 0.3, 0.7, -0.4) if self.is_discrete else self.pick(0, 0.3, 0.6, 0.8, -0.4)
        # The two parts; and for each year of the account, its row in each part and its chance.
        self.parts, self.rows, self.chances = self._with_atoms() if self.is_discrete else self._with_densities()
        self.document = {"parts": [part.document for part in self.parts], "layers": []}
        self.document |= {"correlation": self.correlation} if self.correlation else {}
        # For each position, what each part adds to it in each year.
        self.shared = {"gross": self._sums("AB")}
        self._add_layers()

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def _discrete(self, name):
        amounts = self.unit * np.sort(self.random.choice([1, 1.5, 2, 3, 4.1234, 6, 9, 20], 2, replace=False))
        chance, mean = self.pick(0.5, 0.2, 0.03), self.pick(0.3, 1.5, 4)
        counts, kind = np.array([*product(range(45), repeat=2)]), self.pick("poisson", "negative_binomial", "census")
        if kind == "census":
            rates = mean / 40 * np.array([1 - chance, chance])
            chances = stats.binom.pmf(counts, 40, rates).prod(axis=1)
            rows = zip(rates.tolist(), amounts.tolist(), strict=True)
            model = {"policies": [{"probability": rate, "amount": amount, "count": 40} for rate, amount in rows]}
        else:
            count, sizes = (
                (stats.poisson(mean), {}) if kind == "poisson" else (stats.nbinom(8, 8 / (8 + mean)), {"size": 8})
            )
            chances = count.pmf(counts.sum(axis=1)) * stats.binom.pmf(counts[:, 1], counts.sum(axis=1), chance)
            severity = {"amounts": amounts.tolist(), "probabilities": [1 - chance, chance]}
            model = {"claim_number": {"law": kind, "mean": mean} | sizes, "severity": severity}
        return Part({"name": name} | model, counts[chances > 1e-14], amounts, chances[chances > 1e-14])

    def _smooth(self, name, scores):
        scale, tails = self.pick(3, 10) * self.unit, special.ndtr(-scores)
        if sdlog := self.pick(0.1, 0.4, 0.8, 0, 0):
            severity, totals = (
                {"law": "lognormal", "meanlog": np.log(scale), "sdlog": sdlog},
                scale * np.exp(sdlog * scores),
            )
        elif shape := self.pick(0.8, 2.5, 0):
            severity, totals = (
                {"law": "weibull", "shape": shape, "scale": scale},
                scale * (-np.log(tails)) ** (1 / shape),
            )
        else:
            severity, totals = {"law": "lomax", "shape": 6, "scale": 5 * scale}, 5 * scale * (tails ** (-1 / 6) - 1)
        document = {"name": name, "claim_number": {"law": "fixed", "count": 1}, "severity": severity}
        return Part(document, np.ones((totals.size, 1)), totals[:, None], None)

    def _with_densities(self):
        rows = np.arange(_POINTS)
        first, other = _WIDTH * special.ndtri((np.array([rows, rows * _STEP % _POINTS]) + 0.5) / _POINTS)
        chances = np.exp((first**2 + other**2) * (_WIDTH**-2 - 1) / 2)
        second = self.correlation * first + np.sqrt(1 - self.correlation**2) * other
        return [self._smooth("A", first), self._smooth("B", second)], (rows, rows), chances / chances.sum()

    def _with_atoms(self):
        parts = [self._discrete(name) for name in "AB"]
        chances = self._joined(*parts) if self.correlation else np.outer(parts[0].chances, parts[1].chances)
        rows = np.nonzero(chances > 1e-15)
        return parts, rows, chances[rows]

    def _joined(self, first, second):
        ranks = [np.unique((part.sums() / self.unit).round(9), return_inverse=True)[1] for part in (first, second)]
        masses = [np.bincount(rank, part.chances) for rank, part in zip(ranks, (first, second), strict=True)]
        below = _both_below(*(np.append(0, mass.cumsum()) for mass in masses), self.correlation)
        of_totals = np.diff(np.diff(below, axis=0), axis=1).clip(0)[np.ix_(*ranks)]
        return of_totals * np.outer(first.chances / masses[0][ranks[0]], second.chances / masses[1][ranks[1]])

    def _sums(self, names, pay=lambda amounts: amounts):
        listed = zip("AB", self.parts, self.rows, strict=True)
        return np.array([part.sums(pay)[rows] * (name in names) for name, part, rows in listed])

    def _add(self, layer, sums):
        total = sums.sum(axis=0)
        paid = layer.get("share", 1) * (total - layer.get("attachment", 0)).clip(0, layer.get("limit", np.inf))
        self.shared[layer["name"]] = sums * np.divide(paid, total, np.zeros(total.shape), where=total > 0)
        self.document["layers"].append(layer)

    def _add_layers(self):
        kept, unit = self.pick(1, 1, 0.7), self.unit
        if kept < 1:
            self.shared["Quota"] = 0.3 * self.shared["gross"]
            self.document["layers"].append({"name": "Quota", "quota_share": 0.3})
            self.document["subject_premium"] = 40 * unit
        for names in self.pick(["A", "B"], ["A"], ["AB"]):
            deductible, limit = self.pick(0.5, 1, 2.5) * unit, self.pick(2, 5, 30) * unit
            layer = {"name": f"On {names}", "applies_to": list(names), "share": self.pick(1, 1, 0.6)}
            layer |= {"per_claim": {"deductible": deductible, "limit": limit}} | (
                {"net_of": ["Quota"]} if kept < 1 else {}
            )
            layer |= self.pick(
                {"attachment": limit / 4}, {"limit": 1.5 * limit}, {"attachment": unit, "limit": 2 * limit}
            )
            self._add(layer, self._sums(names, lambda x, d=deductible, top=limit: (kept * x - d).clip(0, top)))
        if self.pick(0, 1, 1):
            left = self.shared["gross"] - self._ceded()
            mean = float((self.chances * left).sum())
            layer = {"name": "Stop", "net_of": [layer["name"] for layer in self.document["layers"]]}
            layer |= {"attachment": float(f"{self.pick(1.1, 1.5, 2) * mean:.2g}"), "limit": float(f"{mean:.1g}")}
            self._add(layer, left)
        self.shared |= {"ceded": self._ceded(), "net": self.shared["gross"] - self._ceded()}

    def _ceded(self):
        return sum(self.shared[layer["name"]] for layer in self.document["layers"])

    def atoms(self, position):
        values = (self.shared[position].sum(axis=0) / self.unit).round(9) * self.unit
        amounts, places = np.unique(values, return_inverse=True)
        return amounts, np.bincount(places, self.chances)

    def levels(self):
        """The usual one; and for atoms one just below the end of an atom, one just above it, and one in its middle."""
        if not self.is_discrete:
            return [0.9, USUAL_LEVEL]
        levels = self.atoms(self.pick("net", "ceded"))[1].cumsum()
        at = max(min(int(levels.searchsorted(self.pick(0.9, 0.99, 0.998))), levels.size - 2), 0)
        beside = (1 - levels[at]) * self.pick(1e-4, 3e-3, 3e-2)
        near = (levels[at] - beside, levels[at] + beside, levels[max(at - 1, 0) : at + 1].mean())
        return sorted({USUAL_LEVEL, *(round(level, 10) for level in near if 0.5 < level < 0.9999)})

    def figures(self, position, levels):
        """Each as the range in which it lies."""
        amounts, masses = self.atoms(position)
        mean, cdf = masses @ amounts, masses.cumsum()
        # The lattice has the chance of passing an amount to about this.
        blur = 1e-9 if self.is_discrete else 0.003 * (1 - levels)
        var, lowest, highest = (amounts[cdf.searchsorted(levels + side * blur)] for side in (0, -1, 1))
        tvar = var + (amounts - var[:, None]).clip(0) @ masses / (1 - levels)
        sd = np.sqrt(masses @ (amounts - mean) ** 2)
        # The years that are too rare to be listed show in the sd of a layer that is next to never reached.
        sds = sd, np.inf if masses[1:].sum() < 1e-6 else sd
        return {"mean": (mean, mean), "sd": sds, "var": (lowest, highest), "tvar": (tvar, tvar)}

    def contributions(self, position, level):
        (amounts, masses), values = self.atoms(position), self.shared[position].sum(axis=0)
        var = amounts[masses.cumsum().searchsorted(level)]
        at, above = (
            self.chances * test for test in (abs(values - var) < 1e-8 * self.unit, values > var + 1e-8 * self.unit)
        )
        counted = above + at * (1 - level - above.sum()) / at.sum()
        return (self.shared[position] * counted).sum(axis=1) / (1 - level)


def _stated(table, figure):
    return table[figure], np.array(next(column for column in table.columns if column.name == figure).errors)


def findings(seed):
    """The figures that lie beyond their errors, and the relative errors at the usual level."""
    account, faults, errors_at_usual_level = Account(seed), [], {}
    portfolio, levels = stoploss_cli.load(account.document), np.array(account.levels())
    table = stoploss_cli.net(portfolio, levels=levels)

    def check(what, values, errors, lowest, highest):
        slack = errors + DOUBTS[seed % 2] * (np.abs(highest) + account.unit / 100)
        if np.any((values + slack < lowest) | (values - slack > highest)):
            faults.append(f"seed {seed}: {what} is {values} ± {errors}, not from {lowest} to {highest}")

    for position in account.shared:
        rows = table["position"] == position
        for figure, (lowest, highest) in account.figures(position, levels).items():
            values, errors = (column[rows] for column in _stated(table, figure))
            check(f"{position} {figure}", values, errors, lowest, highest)
            if (
                position in ("ceded", "net")
                and figure in ("var", "tvar")
                and (value := values[levels == USUAL_LEVEL][0])
            ):
                errors_at_usual_level[position, figure] = errors[levels == USUAL_LEVEL][0] / value
    if account.is_discrete:
        position = account.pick(*account.shared)
        shares, true = stoploss_cli.allocate(portfolio, of=position), account.contributions(position, USUAL_LEVEL)
        check(f"{position} contribution", *_stated(shares, "contribution"), true, true)
        means = (account.shared[position] * account.chances).sum(axis=1)
        check(f"{position} mean by part", *_stated(shares, "mean"), means, means)
    return faults, errors_at_usual_level


def account_findings(seed):
    """For tests/sweep.py."""
    faults, errors = findings(seed)
    kind = "densities" if seed % 2 else "atoms"
    missed = [(kind, "missed", "") for (position, _), error in errors.items() if error > AIMS[position]]
    return kind, [(kind, "values", "")] * len(errors) + missed + [(kind, "understated", fault) for fault in faults]


def main(first, last):
    errors, faulty = defaultdict(list), 0
    for seed in range(first, last + 1):
        faults, errors_of_seed = findings(seed)
        faulty += bool(faults)
        print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
        for (position, figure), error in errors_of_seed.items():
            errors["atoms" if seed % 2 == 0 else "densities", position, figure].append(error)
    print(f"{faulty} of {last + 1 - first} accounts have a figure beyond its error")
    for key, shares in sorted(errors.items()):
        print(
            *key,
            "has a median error of {:.3%} and a 90th percentile of {:.3%}".format(*np.quantile(shares, [0.5, 0.9])),
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
