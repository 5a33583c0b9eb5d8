"""Treaties by line, a surplus, the index clause and the loadings that need the whole tail. All data are made up."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import HEADER, measure, row, write


def _line(name: str, claims: float, mean: float, premium: float) -> dict[str, Any]:
    severity = {"law": "lognormal", "mean": mean, "cv": 1.5}
    return {
        "name": name,
        "claim_number": {"law": "poisson", "mean": claims},
        "severity": severity,
        "subject_premium": premium,
    }


def _four_treaties(folder: Path, bands: int) -> dict[str, Any]:
    tops = np.geomspace(5e5, 6e7, bands).round()
    (folder / "bands.csv").write_text("Sum,Premium\n" + "".join(f"{top:.0f},{2e7 / bands:.0f}\n" for top in tops))
    profile = {"file": "bands.csv", "premium": "Premium", "loss_ratio": "55%", "sum_insured": "Sum", "curve": {"c": 3}}
    return {
        "parts": [{"name": "Fire", "profile": profile}, _line("Storm", 0.5, 1e7, 8e6)],
        "layers": [
            {"name": "Surplus", "applies_to": "Fire", "surplus": {"retention": "5m", "lines": 9}, "commission": "30%"},
            {"name": "Quota", "net_of": ["Surplus"], "quota_share": "30%", "commission": "28%"},
            {"name": "Risk", "applies_to": "Fire", "net_of": ["Surplus", "Quota"], "per_claim": "2.5m xs 1m"},
            {
                "name": "Cat",
                "applies_to": "Storm",
                "net_of": ["Quota"],
                "per_claim": "90m xs 10m",
                "reinstatements": "1@100%",
            },
        ],
    }


def _many_lines(count: int) -> dict[str, Any]:
    parts = [_line(f"Line {number}", 5, 1e5 * (1 + number / count), 1e6) for number in range(count)]
    layers = [{"applies_to": part["name"], "net_of": "Quota", "per_claim": "500k xs 200k"} for part in parts[:3]]
    return {"parts": parts, "layers": [{"name": "Quota", "quota_share": "30%"}, *layers]}


def main() -> None:
    indexed = {"per_claim": "4m xs 3m", "reinstatements": "1@100%", "index_clause": {"inflation": "4%"}}
    motor = _line("Motor", 20, 1e6, 3e7) | {"payout": [0.1, 0.2, 0.3, 0.4], "layers": [indexed]}
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for what, portfolio, (command, *options), target in (
            (
                "`layers` of four treaties on a profile of 10 bands and storms",
                _four_treaties(folder, 10),
                ["layers"],
                5,
            ),
            ("Their `net`", _four_treaties(folder, 10), ["net"], 8),
            ("`layers` by line on 10 parts", _many_lines(10), ["layers"], 3),
            ("On 100 parts, in ten times that", _many_lines(100), ["layers"], 30),
            ("An index clause and a discount", motor | {"quote": {"discount": "3%"}}, ["layers"], 3),
            ("The loadings for capital and of Esscher", motor, ["layers", "--loading", "capital=6%,esscher=1e-7"], 3),
        ):
            row(what, measure([command, write(folder / "job.yaml", portfolio), *options]), target)
