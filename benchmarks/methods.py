"""Every method against the exact value, on seeded portfolios: the worst error in the premium at four percentiles."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import stoploss_cli
from stoploss_cli.approximations.registry import parse_methods

PORTFOLIOS, FIRST_SEED = 600, 10_000
LEVELS = [0.8, 0.95, 0.99, 0.999]
KINDS = ("gamma", "weibull", "lognormal", "lomax", "inverse_gaussian", "mixture", "list")
METHODS = [
    *(choice.label for choice in parse_methods(["all"], "premium") if not choice.method.side),
    *(f"matched:moments={count}" for count in (2, 3)),
]
RANGES = {count: [f"matched-{end}:moments={count}" for end in ("low", "high")] for count in (4, 3)}


def _severity(kind: str, random: np.random.Generator) -> dict[str, Any]:
    cv = float(np.exp(random.uniform(np.log(0.4), np.log(3))))
    if kind == "lomax":
        return {"law": "lomax", "shape": random.uniform(4.2, 9), "scale": 4000}
    if kind == "mixture":
        small = {"law": "gamma", "mean": 1000, "cv": min(cv, 1.5), "weight": (weight := random.uniform(0.8, 0.99))}
        large = {"law": "lognormal", "mean": random.uniform(3e3, 2e4), "cv": random.uniform(0.3, 1.2)}
        return {"mixture": [small, large | {"weight": 1 - weight}]}
    if kind == "list":
        size = int(random.integers(30, 1000))
        amounts = 1000 * (1 + random.pareto(random.uniform(1.3, 4), size)) * random.lognormal(0, 0.3, size)
        return {"amounts": amounts.round().tolist(), "probabilities": [1 / size] * size}
    return {"law": kind, "mean": 1000, "cv": cv}


def random_portfolio(seed: int) -> tuple[str, dict[str, Any]]:
    random = np.random.default_rng([seed, 15])
    kind, mean = KINDS[seed % len(KINDS)], float(np.exp(random.uniform(np.log(0.5), np.log(500))))
    count = {"law": "poisson", "mean": mean}
    count |= {"law": "negative_binomial", "size": random.uniform(2, 50)} if random.random() < 0.3 else {}
    portfolio = {"claim_number": count, "severity": _severity(kind, random)}
    if kind == "list" or random.random() < 0.5:
        return kind, portfolio
    # Under a limit, a tail may be too heavy for the moments to exist without it.
    portfolio["severity"] |= {"shape": random.uniform(1.2, 5), "scale": 2000} if kind == "lomax" else {}
    return "limited", portfolio | {"per_claim": {"limit": round(1000 * np.exp(random.uniform(0.7, 4.6)), -2)}}


def ratios(seed: int, methods: list[str] = METHODS + RANGES[4] + RANGES[3]) -> tuple[str, dict[str, np.ndarray]]:
    kind, described = random_portfolio(seed)
    portfolio = stoploss_cli.load(described)
    at = stoploss_cli.percentiles(portfolio, levels=LEVELS, methods="normal", tolerance=1e-3).to_dict()["exact"]
    # A percentile on the mass at zero would make every method exact.
    deductibles = [max(amount, 1.0 + n) for n, amount in enumerate(at)]
    table = stoploss_cli.premiums(portfolio, deductibles=deductibles, methods=methods, tolerance=1e-5).to_dict()
    return kind, {name: np.array(table[f"{name}_pct"], float) / 100 for name in methods}


def _row(name: str, found: np.ndarray) -> str:
    worst = np.abs(found - 1).max(axis=1)
    fitted = worst[~np.isnan(worst)]
    figures = " | ".join(f"{each:.2%}" for each in np.quantile(fitted, [0.5, 0.9])) if fitted.size else " | "
    return f"| {name} | {fitted.size} | {figures} |"


def main(first_seed: int = FIRST_SEED, count: int = PORTFOLIOS) -> None:
    with ProcessPoolExecutor() as pool:
        kinds, results = zip(*pool.map(ratios, range(first_seed, first_seed + count)), strict=True)
    found = {name: np.array([each[name] for each in results]) for name in results[0]}
    print("| Method | Fitted | Median | 90th percentile |\n| --- | --: | --: | --: |")
    for name in sorted(METHODS, key=lambda name: np.median(np.nan_to_num(np.abs(found[name] - 1).max(1), nan=1e9))):
        print(_row(f"`{name}`", found[name]))
    for kind in (*KINDS, "limited"):
        print(_row(f"`matched` on {kind}", found["matched"][np.array(kinds) == kind]))
    print("\n| Range from | True premiums held | Median high/low at 99% |\n| --- | --: | --: |")
    for moments, (low, high) in ((moments, map(found.__getitem__, names)) for moments, names in RANGES.items()):
        print(f"| {moments} moments | {np.mean((low <= 1) & (high >= 1)):.2%} | {np.median((high / low)[:, 2]):.3f} |")
