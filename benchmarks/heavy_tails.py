"""`gauss-pareto` beside the other methods, on seeded totals of few claims with a Pareto tail."""

import numpy as np

import stoploss_cli

PORTFOLIOS, FIRST_SEED = 150, 70_000
LEVELS = [0.8, 0.95, 0.99, 0.999]
METHODS = ["gauss-pareto", "matched", "zero-tg", "tg", "gauss-exp", "lognormal", "gamma"]
KINDS = ("lomax", "pareto1", "burr", "loglogistic", "inverse_gamma")


def _portfolio(seed: int) -> dict[str, object]:
    random = np.random.default_rng(seed)
    kind, index, power = KINDS[seed % len(KINDS)], random.uniform(2.3, 4.5), random.uniform(0.7, 2)
    shapes = {"shape1": index / power, "shape2": power} if kind == "burr" else {"shape": index}
    severity = {"law": kind, **shapes, "min" if kind == "pareto1" else "scale": 1000}
    return {"claim_number": {"law": "poisson", "mean": np.exp(random.uniform(0, np.log(12)))}, "severity": severity}


def _worst_errors(seed: int) -> list[float]:
    """Of each method, over the premiums at four percentiles."""
    portfolio = stoploss_cli.load(_portfolio(seed))
    amounts = stoploss_cli.percentiles(portfolio, levels=LEVELS, methods="none", tolerance=1e-3)["exact"]
    table = stoploss_cli.premiums(portfolio, deductibles=amounts, methods=METHODS, tolerance=1e-4)
    return [np.abs(table[f"{name}_pct"] / 100 - 1).max() for name in METHODS]


def main() -> None:
    errors = np.array([_worst_errors(seed) for seed in range(FIRST_SEED, FIRST_SEED + PORTFOLIOS)])
    print(
        "| Method | Fitted | Median | 90th percentile | Closer than `gauss-pareto` |\n| --- | --: | --: | --: | --: |"
    )
    for name, of_method in zip(METHODS, errors.T, strict=True):
        median, high = np.nanquantile(of_method, [0.5, 0.9])
        are_fitted = ~np.isnan(of_method + errors[:, 0])
        closer = f"{(of_method < errors[:, 0]).sum()} of {are_fitted.sum()}" if name != METHODS[0] else ""
        print(f"| `{name}` | {np.isfinite(of_method).sum()} | {median:.0%} | {high:.0%} | {closer} |")
    by_kind = (f"{kind} {np.nanmedian(errors[place :: len(KINDS), 0]):.0%}" for place, kind in enumerate(KINDS))
    print(f"\nThe median of `gauss-pareto` by kind: {', '.join(by_kind)}")
