"""Scenarios, and the search for the best structure. All data are made up."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import HEADER, measure, row, write

_STOP_LOSS = {
    "claim_number": {"law": "poisson", "mean": 10},
    "severity": {"law": "gamma", "shape": 2, "scale": 500},
    "layers": [{"attachment": "15k"}],
    "quote": {"loading": {"expected": "40%"}},
}
_TOWER = {
    "claim_number": {"law": "poisson", "mean": 25},
    "severity": {"law": "lognormal", "mean": "2m", "cv": 1},
    "layers": [
        {"per_claim": "2.5m xs 2.5m", "attachment": "5m", "reinstatements": "unlimited"},
        {"per_claim": "5m xs 5m", "reinstatements": "3@100%"},
        {"per_claim": "10m xs 10m", "reinstatements": ["100%", "50%"]},
    ],
    "quote": {"loading": {"sd": 0.15}, "expenses": "15%"},
}


def _fire(folder: Path) -> dict[str, Any]:
    """It has the size, the years and the tail of the Danish fire claims."""
    random = np.random.default_rng(8)
    claims = zip(random.integers(1980, 1991, 2167), 1e6 + 9.3e5 / 0.6 * (random.random(2167) ** -0.6 - 1), strict=True)
    (folder / "fire.csv").write_text("Year,Loss\n" + "".join(f"{year},{loss:.0f}\n" for year, loss in claims))
    run = {"file": str(folder / "fire.csv"), "amount": "Loss", "year": "Year", "threshold": "1m"}
    return {
        "experience": run | {"count": "negative_binomial", "fit": {"law": "generalized_pareto", "above": "10m"}},
        "layers": [
            {"per_claim": "40m xs 10m", "attachment": "40m"},
            {"per_claim": "250m xs 50m", "reinstatements": "2@100%"},
        ],
        "quote": {"loading": {"sd": 0.2}, "expenses": "10%"},
    }


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        grid = ["--vary=layers.1.per_claim.retention=5m:35m:5m", "--vary=layers.1.attachment=0:80m:20m"]
        jobs = [
            (
                "Three sizes of a portfolio",
                _STOP_LOSS,
                ["premiums", "--vary=claim_number.mean=1,10,100", "-dVaR 95%"],
                3,
            ),
            ("One retention searched", _STOP_LOSS, ["optimize", "--vary=layers.1.attachment=10k:25k"], 6),
            (
                "35 structures of two layers on 2,167 claims",
                _fire(Path(name)),
                ["optimize", *grid, "--where=net_var<=900m"],
                20,
            ),
            ("50 scenarios of three layers", _TOWER, ["compare", "--vary=layers.1.attachment=0:9.8m:200k"], None),
        ]
        for what, portfolio, (command, *options), target in jobs:
            row(what, measure([command, write(Path(name) / "job.yaml", portfolio), *options], repeats=3), target)
