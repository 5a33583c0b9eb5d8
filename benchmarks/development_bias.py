"""The developed burning cost against the truth, on made-up claims whose development and late reporting are known."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import stoploss_cli

YEARS, FIRST_YEAR, THRESHOLD = 12, 2012, 500_000
# A claim's amount grows by these from each age to the next, on average, and is final from age 7.
GROWTH = np.array([1.25, 1.15, 1.08, 1.05, 1.03, 1.01, 1, 1, 1, 1, 1])
LAYERS = ((1_500_000, 1_500_000), (3_000_000, 7_000_000))
_CLAIMS_A_YEAR, _SMALLEST, _SHAPE, _RUNS, _SEED = 1500, 50_000, 1.8, 200, 40


@dataclass(frozen=True, kw_only=True)
class Book:
    words: str
    # The standard deviation of the logarithm of a claim's own growth, in each of the six years in which it grows.
    spread: float = 0.0
    # The chance that a claim is first reported at age 1, 2, and so on.
    delays: tuple[float, ...] = (1.0,)
    # The chance of each delay rises with the claim's amount to this power, times the delay.
    large_come_late: float = 0.0


_LATE = (0.6, 0.25, 0.1, 0.05)
BOOKS = (
    Book(words="All grow by the same factors"),
    Book(words="The same, and 40% are reported late", delays=_LATE),
    Book(words="Each claim's growth varies by 10% a year", spread=0.1, delays=_LATE),
    Book(words="Each claim's growth varies by 25% a year", spread=0.25, delays=_LATE),
    Book(words="Same factors, but larger claims come later", delays=_LATE, large_come_late=0.15),
)


def valuations(book: Book, random: np.random.Generator, claims_a_year: float) -> tuple[np.ndarray, np.ndarray]:
    """Each claim's year, from 0, and its amount at every age, also at those still to come."""
    year = np.repeat(np.arange(YEARS), random.poisson(claims_a_year, YEARS))
    first = _SMALLEST * random.random(year.size) ** (-1 / _SHAPE)
    spread = book.spread * (GROWTH > 1)
    steps = GROWTH * np.exp(spread * random.standard_normal((year.size, GROWTH.size)) - spread**2 / 2)
    amounts = first[:, None] * np.pad(steps.cumprod(axis=1), ((0, 0), (1, 0)), constant_values=1)
    chances = np.array(book.delays) * (first[:, None] / THRESHOLD) ** (
        book.large_come_late * np.arange(len(book.delays))
    )
    delay = (random.random(year.size)[:, None] * chances.sum(axis=1, keepdims=True) > chances.cumsum(axis=1)).sum(
        axis=1
    )
    return year, np.where(np.arange(YEARS) >= delay[:, None], amounts, 0.0)


def loss_run(year: np.ndarray, amounts: np.ndarray, threshold: float = THRESHOLD) -> str:
    """What a broker sends: a row for each year's end, from when a claim first reaches the threshold."""
    is_sent = np.logical_or.accumulate(amounts >= threshold, axis=1) & (year[:, None] + np.arange(YEARS) < YEARS)
    claims, ages = np.nonzero(is_sent)
    origins = FIRST_YEAR + year[claims]
    rows = zip(claims.tolist(), origins.tolist(), (origins + ages).tolist(), amounts[is_sent].tolist(), strict=True)
    return "Claim,Origin,Valued,Incurred\n" + "".join("K{},{},{},{:.2f}\n".format(*row) for row in rows)


def portfolio(path: Path, **keys: object) -> dict[str, object]:
    columns = {"claim": "Claim", "year": "Origin", "latest": "Valued", "amount": "Incurred"}
    run = {"file": str(path), "years": f"{FIRST_YEAR}-{FIRST_YEAR + YEARS - 1}", "threshold": THRESHOLD, **columns}
    layers = [{"per_claim": {"deductible": deductible, "limit": limit}} for deductible, limit in LAYERS]
    return {"experience": run | keys, "layers": layers}


def true_costs(amounts: np.ndarray) -> list[float]:
    """The burning cost of the same claims, once all are reported and final."""
    return [float((amounts[:, -1] - deductible).clip(0, limit).sum()) / YEARS for deductible, limit in LAYERS]


def _bias(estimates: np.ndarray, truths: np.ndarray) -> list[str]:
    """Of the mean over the runs, with its standard error."""
    ratios = estimates.sum(axis=0) / truths.sum(axis=0)
    errors = (estimates - ratios * truths).std(axis=0, ddof=1) / np.sqrt(len(truths)) / truths.mean(axis=0)
    return [f"{round(ratio - 1, 3) + 0.0:+.1%} ± {error:.1%}" for ratio, error in zip(ratios, errors, strict=True)]


def main() -> None:
    print("| Claims | Undeveloped, 1.5m xs 1.5m | Developed, 1.5m xs 1.5m | Developed, 7m xs 3m |")
    print("| --- | --: | --: | --: |")
    ways = ({}, {"development": "chain_ladder", "reported": "chain_ladder"})
    with tempfile.TemporaryDirectory() as folder:
        for number, book in enumerate(BOOKS):
            random, path, costs = np.random.default_rng([_SEED, number]), Path(folder) / "run.csv", []
            for _ in range(_RUNS):
                year, amounts = valuations(book, random, _CLAIMS_A_YEAR)
                path.write_text(loss_run(year, amounts))
                estimates = [stoploss_cli.layers(portfolio(path, **keys))["burning_cost"] for keys in ways]
                costs.append([true_costs(amounts), *estimates])
            truths, plain, developed = np.array(costs).transpose(1, 0, 2)
            print("|", " | ".join([book.words, _bias(plain, truths)[0], *_bias(developed, truths)]), "|", flush=True)
