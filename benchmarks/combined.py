"""Jobs that combine features: lists and funds under factors, intervals under trend risk, and a report."""

import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks.timing import HEADER, ROOT, measure, row, write

_TREND, _TOTAL = ({"uncertainty": {kind: {"cv": 0.05}}} for kind in ("severity", "total"))
_QUOTE = {"quote": {"loading": {"sd": 0.15}}}


def _aggregate(limit: float | None = None) -> dict[str, object]:
    return {"attachment": "125%", "limit": "1m"} | ({"per_claim": {"limit": limit}} if limit else {})


def _jobs(folder: Path) -> list[tuple[str, dict[str, object], list[str], float]]:
    random = np.random.default_rng(5)
    (folder / "members.csv").write_text("Total\n" + "".join(f"{x:.0f}\n" for x in random.lognormal(7.6, 1.6, 600)))
    members = {"claim_number": {"law": "poisson", "mean": 600}, "severity": {"file": "members.csv", "column": "Total"}}
    plan = members | {"severity": {"law": "lognormal", "mean": 6000, "cv": 3}}
    lives = zip(random.uniform(5e-4, 0.01, 120), random.lognormal(12.5, 0.6, 120).round(), strict=True)
    fund = {"policies": [{"probability": chance, "amount": amount} for chance, amount in lives]}
    parts = [
        {"claim_number": {"law": "poisson", "mean": mean}, "severity": {"law": law, "mean": 2e5 / mean, "cv": 2}}
        for law, mean in (("lognormal", 40), ("gamma", 200), ("weibull", 5))
    ]
    run = yaml.safe_load((ROOT / "sample_portfolios" / "loss-run.yaml").read_text())
    run["experience"]["file"] = str(ROOT / "sample_portfolios" / run["experience"]["file"])
    three = {"layers": [_aggregate(limit) for limit in (5e4, 1e5, 1.5e5)]}
    one, interval = {"layers": [_aggregate()], **_QUOTE}, ["--interval", "90%"]
    return [
        ("A health plan at three deductibles, with trend risk", plan | three | _TREND | _QUOTE, ["layers"], 6),
        ("600 members' totals, with trend risk", members | {"layers": [_aggregate(5e4)]} | _TREND, ["layers"], 3),
        ("A fund of 120 members, with a factor on the total", fund | one | _TOTAL, ["layers"], 3),
        ("Three parts, with a factor on the total", {"parts": parts} | one | _TOTAL, ["layers"], 3),
        ("A tower with its interval", run, ["layers", *interval], 3),
        ("The same under trend risk", run | _TREND, ["layers", *interval], 10),
        ("A percentile with its interval", run, ["percentiles", "--levels", "99.5%", *interval], 4),
        ("The report on a loss run", run, ["report", "-o", str(folder / "quote.html")], 12),
    ]


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        for what, portfolio, (command, *options), target in _jobs(Path(name)):
            row(what, measure([command, write(Path(name) / "job.yaml", portfolio), *options], 3), target)
