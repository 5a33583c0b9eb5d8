"""How often the 90% interval holds the true price, over loss runs simulated from a known model."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import stoploss_cli

RUNS, YEARS, THRESHOLD = 500, 10, 100_000.0
LAWS = ("pareto1", "generalized_pareto", "lognormal")


def true_law(law: str, random: np.random.Generator):
    if law == "pareto1":
        return stats.pareto(random.uniform(1.1, 3), scale=THRESHOLD)
    if law == "generalized_pareto":
        return stats.genpareto(random.uniform(0.05, 0.8), THRESHOLD, THRESHOLD * random.uniform(0.5, 2))
    return stats.lognorm(random.uniform(0.7, 1.6), scale=THRESHOLD * random.uniform(0.7, 3))


def outcome(law: str, seed: int) -> list[float]:
    """For a working and a high layer: -1 if the truth is below the interval, 1 if above, nan if the fit is refused."""
    random = np.random.default_rng([seed, LAWS.index(law)])
    true, expected = true_law(law, random), np.exp(random.uniform(np.log(30), np.log(300)))
    reported, count = true.sf(THRESHOLD), random.poisson(expected)
    claims = zip(2015 + random.integers(0, YEARS, count), true.isf(reported * random.random(count)), strict=True)
    # Each layer is as wide as its deductible, which one claim in five, or one in fifty, exceeds.
    starts = [float(true.isf(reported * share)) for share in (0.2, 0.02)]
    prices = [expected / YEARS * integrate.quad(true.sf, start, 2 * start)[0] / reported for start in starts]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "losses.csv"
        path.write_text("Year,Amount\n" + "".join(f"{year},{amount:.2f}\n" for year, amount in claims))
        run = {"file": str(path), "amount": "Amount", "year": "Year", "years": "2015-2024", "threshold": THRESHOLD}
        layers = [{"per_claim": {"deductible": start, "limit": start}} for start in starts]
        try:
            portfolio = stoploss_cli.load({"experience": run | {"fit": {"law": law}}, "layers": layers})
        except stoploss_cli.InputError:
            return [np.nan, np.nan]
    table = stoploss_cli.layers(portfolio, interval="90%", tolerance=1e-3).to_dict()
    ends = zip(prices, table["low"], table["high"], strict=True)
    return [float(price > high) - float(price < low) for price, low, high in ends]


def main(first_seed: int = 0) -> None:
    print("| Law | Layer | Runs with a fit | Held | Truth below | Truth above |")
    print("| --- | --- | --: | --: | --: | --: |")
    with ProcessPoolExecutor() as pool:
        for law in LAWS:
            found = np.empty((0, 2))
            # A run whose fit is refused has no interval, so another takes its place.
            while (missing := RUNS - np.isfinite(found[:, 0]).sum()) > 0:
                seeds = first_seed + len(found) + np.arange(missing)
                found = np.vstack([found, list(pool.map(partial(outcome, law), seeds.tolist()))])
            for layer, sides in zip(("working", "high"), found[np.isfinite(found[:, 0])].T, strict=True):
                shares = " | ".join(f"{np.mean(sides == side):.1%}" for side in (0, -1, 1))
                print(f"| `{law}` | {layer} | {sides.size} of {len(found)} | {shares} |", flush=True)
