"""Whole runs of `ruin` and `reserve`, and of a census with a file of claims."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import HEADER, measure, row, write

_MODEL = {"claim_number": {"law": "poisson", "mean": 10}, "severity": {"law": "lognormal", "mean": 50_000, "cv": 3}}


def _census(folder: Path) -> dict[str, object]:
    random = np.random.default_rng(1)
    members = (f"M{number},{rate:.6f}" for number, rate in enumerate(random.uniform(0.3, 0.95, 10_000)))
    claims = (f"C{number},{amount:.2f}" for number, amount in enumerate(random.lognormal(7.5, 1.6, 20_000)))
    (folder / "members.csv").write_text("\n".join(["Member,Rate", *members]))
    (folder / "claims.csv").write_text("\n".join(["Claim,Paid", *claims]))
    amounts = {"file": "claims.csv", "column": "Paid"}
    return {"policies": {"file": "members.csv", "probability": "Rate", "amount": amounts}}


def main() -> None:
    for_ever = _MODEL | {"reserve": {"income": "120%", "years": "forever"}}
    twenty = _MODEL | {"reserve": {"income": "120%", "years": 20, "interest": "2%"}}
    covered = twenty | {"layers": [{"attachment": "150%"}], "quote": {"loading": {"expected": "30%"}}}
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        for what, portfolio, command, target in (
            ("`ruin` for ever", for_ever, "ruin", 3),
            ("`reserve` for ever", for_ever, "reserve", 3),
            ("`ruin` within twenty years, with interest", twenty, "ruin", 4),
            ("`reserve` for those, after a stop-loss", covered, "reserve", 4),
            ("A census of 10,000 members with a file of 20,000 claims", _census(Path(name)), "premiums", 6),
        ):
            row(what, measure([command, write(Path(name) / "job.yaml", portfolio)]), target)
