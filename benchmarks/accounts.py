"""Simulated nets, dependent lines and the allocation. All data are made up."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import HEADER, measure, row, write


def _poisson(mean: float, severity: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"claim_number": {"law": "poisson", "mean": mean}, "severity": severity, **more}


def _health_plan(folder: Path) -> dict[str, Any]:
    """Its large claims have the number and about the tail of the Society of Actuaries' of 1991."""
    amounts = 25_000 + 21_000 / 0.38 * (np.random.default_rng(8).random(75_789) ** -0.38 - 1)
    (folder / "large.csv").write_text("Size\n" + "".join(f"{amount:.2f}\n" for amount in amounts))
    small = _poisson(1100, {"law": "gamma", "shape": 0.8, "scale": 5000})
    return {
        "parts": [small, _poisson(38, {"file": "large.csv", "column": "Size"})],
        "uncertainty": {"severity": {"cv": 0.05}},
        "layers": [
            {"name": "Specific", "per_claim": "unlimited xs 100k", "attachment": "75k"},
            {"name": "Aggregate", "per_claim": {"limit": "100k"}, "attachment": "125%", "limit": "1m"},
        ],
    }


_DEDUCTIBLES = {
    f"At {amount}": {"layers.Specific.per_claim": f"unlimited xs {amount}", "layers.Aggregate.per_claim.limit": amount}
    for amount in ("50k", "75k", "150k", "200k")
}
_TOWER = [
    {"name": "First", "per_claim": "2.5m xs 2.5m", "attachment": "5m"},
    {"name": "Second", "per_claim": "5m xs 5m", "reinstatements": "3@100%"},
    {"name": "Third", "per_claim": "10m xs 10m", "reinstatements": "1@100%"},
]
_FOUR_TREATIES = {
    "parts": [
        _poisson(4, {"amounts": ["1m", "4m"], "probabilities": [0.75, 0.25]}, name="Fire", subject_premium="12m"),
        _poisson(0.5, {"amounts": ["5m", "30m"], "probabilities": [0.8, 0.2]}, name="Storm", subject_premium="8m"),
    ],
    "layers": [
        {"name": "Quota", "quota_share": "30%", "commission": "25%"},
        {"name": "Risk", "applies_to": "Fire", "net_of": "Quota", "per_claim": "2m xs 1m", "limit": "6m"},
        {"name": "Cat", "applies_to": "Storm", "net_of": "Quota", "per_claim": "15m xs 3m", "limit": "30m"},
        {"name": "Stop loss", "net_of": ["Quota", "Risk", "Cat"], "attachment": "9.8m", "limit": "4.2m"},
    ],
}


def _many_parts(count: int) -> dict[str, Any]:
    parts = [_poisson(0.5, {"law": "lognormal", "mean": 5e5 + 5e3 * place, "cv": 1.5}) for place in range(count)]
    return {"parts": parts, "uncertainty": {"severity": {"cv": 0.05}}, "layers": _TOWER}


def _dependent_lines(count: int) -> dict[str, Any]:
    parts = [_poisson(20, {"law": "gamma", "shape": 2, "scale": 500 + 10 * place}) for place in range(count)]
    return {"parts": parts, "correlation": 0.4, "layers": [{"attachment": "125%", "limit": "25%"}]}


def jobs(folder: Path) -> list[tuple[str, dict[str, Any] | str, list[str], float | None]]:
    health = _health_plan(folder)
    return [
        ("`net` of a health plan with trend risk", health, ["net", "--levels", "99.5%"], 6),
        ("Five of its deductibles side by side", health | {"scenarios": _DEDUCTIBLES}, ["compare"], 10),
        ("`net` of 200 parts with trend risk", _many_parts(200), ["net"], None),
        ("`net` of four treaties", _FOUR_TREATIES, ["net", "--levels", "99%"], 8),
        ("`allocate` on their gross", _FOUR_TREATIES, ["allocate"], 6),
        ("`layers` on three dependent lines", _dependent_lines(3), ["layers"], 5),
        ("`layers` on 30 dependent lines", _dependent_lines(30), ["layers"], 50),
        ("`net` of four treaties on dependent lines", "sample:whole-account", ["net"], None),
    ]


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        for what, portfolio, (command, *options), target in jobs(folder := Path(name)):
            source = portfolio if isinstance(portfolio, str) else write(folder / "job.yaml", portfolio)
            row(what, measure([command, source, *options], 3), target)
