"""Random towers, checked against references that are finer than their stated errors.

    python -m tests.random_towers FIRST_SEED LAST_SEED

An even seed has a few listed amounts, and all its years are enumerated; its levels lie on and beside atoms. An odd seed
has annual limits that are never reached, so the same programme without them rests on one sum, and has six digits.
"""

import sys
from itertools import product

import numpy as np
from scipy import stats
from scipy.special import gammaln

import stoploss_cli
from stoploss_cli.numerics.accuracy import Accuracy

FIGURES = ("mean", "sd", "var", "tvar")
# What the enumeration leaves out, and the rounding of its sums.
_DOUBT = 1e-9


def _pick(random, *choices):
    return choices[random.integers(len(choices))]


def _count(random, mean):
    return _pick(
        random,
        ({"law": "poisson", "mean": mean}, stats.poisson(mean)),
        ({"law": "negative_binomial", "mean": mean, "size": 12}, stats.nbinom(12, 12 / (12 + mean))),
        ({"law": "binomial", "trials": 30, "prob": mean / 30}, stats.binom(30, mean / 30)),
    )


def _all_years(count, chances):
    """How many claims of each amount a year has, and the year's probability."""
    years = np.array(list(product(*(range(int(count.isf(1e-15) * chance**0.4) + 2) for chance in chances))))
    claims = years.sum(axis=1)
    weights = np.exp(count.logpmf(claims) + gammaln(claims + 1) + (years * np.log(chances) - gammaln(years + 1)).sum(1))
    return years[weights > 1e-18], weights[weights > 1e-18]


def listed_tower(random):
    """A portfolio, the amounts of its ceded and net positions in every year, and the years' probabilities."""
    unit, size = _pick(random, 1.0, 1e5), _pick(random, 2, 3, 3)
    # Round amounts, amounts just beside round ones, and amounts with no common unit.
    amounts = random.choice(np.arange(5, 70), size, replace=False) / 10
    amounts = unit * (amounts + _pick(random, 0, 1e-4, 1e-2, 0.1) * random.uniform(-1, 1, size))
    chances = 0.1 + (1 - 0.1 * size) * random.dirichlet(np.ones(size))
    claim_number, count = _count(random, _pick(random, 0.7, 3, 9))
    years, weights = _all_years(count, chances)
    gross, ceded, layers, low = years @ amounts, 0.0, [], unit * _pick(random, 1, 1.37)
    for number in range(_pick(random, 1, 2, 2)):
        width = low * _pick(random, 1, 1.5)
        attachment, limit = width * _pick(random, 0, 0.5, 0.73), width * _pick(random, 2, 3, 6)
        terms = {"attachment": attachment, "limit": limit, "share": _pick(random, 1, 1, 0.85)}
        layers.append({"name": f"L{number}", "per_claim": {"deductible": low, "limit": width}, **terms})
        ceded = ceded + terms["share"] * np.clip(years @ np.clip(amounts - low, 0, width) - attachment, 0, limit)
        low += width
    if random.random() < 1 / 3:
        mean, share = weights @ (gross - ceded), _pick(random, 1, 0.6)
        attachment, limit = float(f"{1.3 * mean:.2g}"), float(f"{mean:.1g}")
        net_of = {"net_of": [layer["name"] for layer in layers]}
        layers.append({"name": "SL", "per_claim": net_of, "attachment": attachment, "limit": limit, "share": share})
        ceded = ceded + share * np.clip(gross - ceded - attachment, 0, limit)
    severity = {"amounts": amounts.tolist(), "probabilities": chances.tolist()}
    portfolio = {"claim_number": claim_number, "severity": severity, "layers": layers}
    return portfolio, {"ceded": ceded, "net": gross - ceded}, weights


def _atoms(values, weights):
    atoms, places = np.unique(np.round(values / values.max(), 12) * values.max(), return_inverse=True)
    return atoms, np.bincount(places, weights)


def _levels_at_an_atom(random, values, weights):
    """The middle of an atom, and just inside and just outside its upper end."""
    masses = _atoms(values, weights)[1]
    cdf = masses.cumsum()
    at = cdf.searchsorted(_pick(random, 0.6, 0.9, 0.99, 0.995))
    gap = min(masses[at] * _pick(random, 0.1, 0.01), (1 - cdf[at]) / 2)
    return [float(level) for level in (cdf[at] - masses[at] / 2, cdf[at] - gap, cdf[at] + gap) if level < 0.9999]


def _enumerated(values, weights, levels):
    atoms, masses = _atoms(values, weights)
    mean, var = weights @ values, atoms[masses.cumsum().searchsorted(levels)]
    tvar = var + np.maximum(atoms - var[:, None], 0) @ masses / (1 - np.array(levels))
    return {"mean": mean, "sd": np.sqrt(weights @ (values - mean) ** 2), "var": var, "tvar": tvar}


def stated(table, position, figure):
    rows = table["position"] == position
    errors = next(column for column in table.columns if column.name == figure).errors
    return table[figure][rows], np.array(errors)[rows]


def _against_enumeration(random):
    portfolio, positions, weights = listed_tower(random)
    levels = sorted({*_levels_at_an_atom(random, positions[_pick(random, "net", "ceded")], weights), 0.95})
    table = stoploss_cli.net(portfolio, levels=levels)
    for position, values in positions.items():
        for figure, true in _enumerated(values, weights, levels).items():
            yield position, figure, *stated(table, position, figure), true, _DOUBT * (weights @ positions["net"])
    # The probabilities just below and just above an atom.
    atoms, masses = _atoms(positions["net"], weights)
    amounts = atoms[masses.cumsum().searchsorted(0.9)] * (1 + np.array([-1e-3, -1e-5, 1e-5, 1e-3]))
    at = stoploss_cli.aggregate(portfolio, of="net")._law.values(amounts, Accuracy.of_chances(1e-6))
    yield "net", "sf", at["sf"], at["sf_error"], (atoms > amounts[:, None]) @ masses, _DOUBT


def _against_no_limits(random):
    listed = np.round(random.lognormal(0, 1, 150) + 0.1, _pick(random, 1, 2, 6))
    severity = _pick(
        random,
        {"law": "lognormal", "meanlog": _pick(random, 0, -3), "sdlog": _pick(random, 0.5, 1.3, 2.5)},
        {"law": "lomax", "shape": _pick(random, 2.2, 3.5), "scale": 2},
        {"law": "pareto1", "shape": _pick(random, 1.6, 2.8), "min": 0.8},
        {"law": "gamma", "shape": _pick(random, 0.3, 4), "scale": 0.9},
        {"law": "weibull", "shape": 0.5, "scale": 0.4},
        {"amounts": listed.tolist(), "probabilities": [1 / listed.size] * listed.size},
    )
    portfolio = {"claim_number": _count(random, _pick(random, 0.5, 4, 15))[0], "severity": severity}
    portfolio |= _pick(random, {}, {}, {"per_claim": {"limit": 33.3}})
    layers, low = [], _pick(random, 1, 2, 1.37)
    for number in range(_pick(random, 1, 2, 3)):
        width = low * _pick(random, 1, 2.5)
        terms = {"per_claim": {"deductible": low, "limit": width}, "share": _pick(random, 1, 1, 0.85)}
        layers.append({"name": f"L{number}", **terms})
        low += width * _pick(random, 1, 1, 1.5)
    limited = [layer | {"limit": 90 * layer["per_claim"]["limit"]} for layer in layers]
    stop_loss = {"name": "SL", "per_claim": {"net_of": [layer["name"] for layer in layers]}, "limit": 7}
    on_top = _pick(random, [], [], [stop_loss | {"attachment": _pick(random, 3, 11.3)}])
    levels = [_pick(random, 0.5, 0.9), _pick(random, 0.99, 0.999)]
    table, plain = (
        stoploss_cli.net(portfolio | {"layers": under + on_top}, levels=levels) for under in (limited, layers)
    )
    for position, figure in product(["ceded", "net", *(layer["name"] for layer in on_top)], FIGURES):
        yield position, figure, *stated(table, position, figure), *stated(plain, position, figure)


def comparisons(seed):
    """For each figure: its position and name, its values and their errors, and the true values and their doubt."""
    return (_against_no_limits if seed % 2 else _against_enumeration)(np.random.default_rng(seed))


def faults_among(rows):
    return [
        f"{position} {figure}: {values} ± {errors}, not {true}"
        for position, figure, values, errors, true, doubt in rows
        if not np.all((values == true) | (np.abs(np.nan_to_num(values, posinf=0) - true) <= errors + doubt))
    ]


if __name__ == "__main__":
    relative_errors = {}
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        rows = list(comparisons(seed))
        for fault in faults_among(rows):
            print(f"seed {seed}: {fault}", flush=True)
        for position, figure, values, errors, *_ in rows:
            is_sized = (values > 0) & (values < np.inf)
            if position == "net":
                relative_errors.setdefault((seed % 2, figure), []).extend(errors[is_sized] / values[is_sized])
    for (is_odd, figure), errors in sorted(relative_errors.items()):
        median, high, most = np.quantile(errors, [0.5, 0.9, 1], method="lower")
        kind = "limits never reached" if is_odd else "enumerated"
        print(f"{kind}, the net's {figure}: median error {median:.1g}, 90% within {high:.1g}, at most {most:.1g}")
