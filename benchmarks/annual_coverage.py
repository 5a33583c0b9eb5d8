"""How often the 90% interval holds the true price, over annual results simulated from a known distribution."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from scipy import integrate, stats

import stoploss_cli

HISTORIES, MEAN = 1000, 0.65
LAWS = ("lognormal", "gamma")


def outcome(law: str, years: int, seed: int) -> list[float]:
    """For a working and a high layer: -1 if the truth is below the interval, and 1 if above."""
    random = np.random.default_rng([seed, years, LAWS.index(law)])
    spread = 1 + random.uniform(0.2, 0.7) ** 2
    true = stats.lognorm(np.log(spread) ** 0.5, scale=MEAN / spread**0.5)
    if law == "gamma":
        true = stats.gamma(1 / (spread - 1), scale=MEAN * (spread - 1))
    # Each layer is 30% of the premium, above the loss ratio of one year in five, or of one in twenty-five.
    starts = true.isf([0.2, 0.04]).tolist()
    annual = {"loss_ratios": dict(enumerate(true.rvs(years, random_state=random).tolist(), 2000)), "fit": law}
    layers = [{"attachment": 100 * start, "limit": 30} for start in starts]
    table = stoploss_cli.layers({"annual": annual, "subject_premium": 100, "layers": layers}, interval="90%")
    prices = np.array([100 * integrate.quad(true.sf, start, start + 0.3)[0] for start in starts])
    return ((prices > table["high"]).astype(float) - (prices < table["low"])).tolist()


def main(first_seed: int = 0) -> None:
    print("| Distribution | Years | Layer | Held | Truth below | Truth above |")
    print("| --- | --: | --- | --: | --: | --: |")
    with ProcessPoolExecutor() as pool:
        for law, years in product(LAWS, (10, 25)):
            seeds = range(first_seed, first_seed + HISTORIES)
            found = np.array(list(pool.map(partial(outcome, law, years), seeds, chunksize=20)))
            for layer, sides in zip(("working", "high"), found.T, strict=True):
                shares = " | ".join(f"{np.mean(sides == side):.1%}" for side in (0, -1, 1))
                print(f"| `{law}` | {years} | {layer} | {shares} |", flush=True)
