"""The net and scenarios, annual results, profiles, offers, and the library's distribution. All data are made up."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import stoploss_cli
from benchmarks.timing import HEADER, measure, row, write

_QUOTE = {"loading": {"sd": 0.15}, "expenses": "15%"}
_TOWER = [
    {"name": "First", "per_claim": "2.5m xs 2.5m", "attachment": "5m", "reinstatements": "unlimited"},
    {"name": "Second", "per_claim": "5m xs 5m", "reinstatements": "3@100%"},
    {"name": "Third", "per_claim": "10m xs 10m", "reinstatements": ["100%", "50%"]},
]
_MODEL = {"claim_number": {"law": "poisson", "mean": 25}, "severity": {"law": "lognormal", "mean": "2m", "cv": 1}}


def _motor(folder: Path) -> dict[str, Any]:
    """It has the size, the years and the tail of the Secura claims."""
    random = np.random.default_rng(6)
    claims = zip(random.integers(1988, 2002, 371), 1.2e6 + 9e5 / 0.15 * (random.random(371) ** -0.15 - 1), strict=True)
    (folder / "motor.csv").write_text("Year,Size\n" + "".join(f"{year},{size:.0f}\n" for year, size in claims))
    run = {"file": str(folder / "motor.csv"), "amount": "Size", "year": "Year", "threshold": "1.2m", "priced": 2002}
    run |= {"trend": "3%", "count": "negative_binomial"}
    return {
        "experience": run | {"fit": {"law": "generalized_pareto", "above": "2.5m"}},
        "layers": _TOWER,
        "quote": _QUOTE,
    }


def _profile(folder: Path, rows: int) -> dict[str, Any]:
    random = np.random.default_rng(7)
    tops = np.sort(random.lognormal(14, 1.2, rows)).round()
    bands = zip(tops, np.repeat([1.5, 2, 3, 4, 5], rows // 5), 3e7 * tops**0.5 / (tops**0.5).sum(), strict=True)
    (folder / f"{rows}.csv").write_text("Sum,c,Premium\n" + "".join(f"{a:.0f},{c},{p:.0f}\n" for a, c, p in bands))
    bands_of = {"file": f"{rows}.csv", "premium": "Premium", "loss_ratio": "55%", "sum_insured": "Sum"}
    return {"profile": bands_of | {"curve": {"c": "c"}}, "layers": _TOWER[:2], "quote": _QUOTE}


def _jobs(folder: Path) -> list[tuple[str, dict[str, Any] | str, list[str], float]]:
    stop_loss = {"per_claim": {"net_of": ["First", "Second"]}, "attachment": "125%", "limit": "20m"}
    offer = {"premium": "4m", "commission": {"35%": "40%", "65%": "20%"}, "no_claims_bonus": "5%"}
    offer |= {"profit_commission": {"share": "25%", "expenses": "20%"}}
    offered = _TOWER[1] | {"corridor": {"attachment": "2m", "limit": "2m"}, "offer": offer}
    return [
        ("`net` of three layers on 371 claims", _motor(folder), ["net"], 8),
        ("`net` of two layers with annual terms", _MODEL | {"layers": _TOWER[:2]}, ["net"], 3),
        ("A stop-loss on what two layers leave", _MODEL | {"layers": [*_TOWER[:2], stop_loss]}, ["layers"], 5),
        ("A layer with a corridor and every term of an offer", _MODEL | {"layers": [offered]}, ["layers"], 2),
        ("`layers` on annual results", "sample:crop", ["layers"], 2),
        ("The same with an interval", "sample:crop", ["layers", "--interval", "90%"], 3),
        ("`layers` on a profile of 30 bands", _profile(folder, 30), ["layers"], 3),
        ("Its percentiles", _profile(folder, 30), ["percentiles"], 4),
        ("`layers` on 10,000 single risks", _profile(folder, 10_000), ["layers"], 6),
    ]


def _ratio(work: Callable[[], object], base: Callable[[], object], repeats: int) -> float:
    def seconds(job: Callable[[], object]) -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return median(seconds(work) / seconds(base) for _ in range(repeats))


def _compute_times(folder: Path) -> None:
    print("\n| Compute time | Ratio | Target |\n| --- | --: | --: |")
    motor, key, amounts = _motor(folder), "layers.First.attachment", [f"{amount}m" for amount in range(1, 11)]

    def one_by_one() -> None:
        for amount in amounts:
            stoploss_cli.compare(stoploss_cli.load(motor, set={key: amount}))

    def together() -> None:
        stoploss_cli.compare(stoploss_cli.load(motor, set={key: amounts[0]}), vary={key: amounts[1:]})

    print(f"| Ten scenarios over their mean time alone | {10 * _ratio(together, one_by_one, 3):.1f} | 10 |")
    portfolio, x = stoploss_cli.load("sample:dufresne-10"), np.linspace(0, 40_000, 10_000)
    for what, work in (
        ("`cdf` at 10,000 points", lambda: stoploss_cli.aggregate(portfolio).cdf(x)),
        ("`rvs` of a million", lambda: stoploss_cli.aggregate(portfolio).rvs(1_000_000, random_state=1)),
    ):
        print(f"| {what} over one table | {_ratio(work, lambda: stoploss_cli.premiums(portfolio), 11):.1f} | 20 |")


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        for what, portfolio, (command, *options), target in _jobs(folder := Path(name)):
            source = portfolio if isinstance(portfolio, str) else write(folder / "job.yaml", portfolio)
            row(what, measure([command, source, *options]), target)
        _compute_times(folder)
