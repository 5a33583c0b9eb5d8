"""Whole jobs: a programme of layers, tables from moments, and tables under parameter risk."""

import tempfile
from pathlib import Path

import yaml

from benchmarks.timing import HEADER, ROOT, measure, row, write

FACTORS = ["frequency", "severity", "total"]
COMMANDS = ("premiums", "percentiles", "layers")


def sample(name: str) -> dict:
    return yaml.safe_load((ROOT / "sample_portfolios" / f"{name}.yaml").read_text(encoding="utf-8"))


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        path, programme = Path(name) / "p.yaml", sample("programme")
        programme["layers"].insert(0, {"name": "Working", "per_claim": "500k xs 500k", "attachment": "1m"})
        row("A programme of five layers", measure(["layers", write(path, programme)], 9), 2)
        claim = {"mean": 2650, "sd": 4273, "skewness": 3.27, "excess_kurtosis": 12.03, "max": 25_000}
        known = {"claim_number": {"law": "poisson", "mean": 40}, "severity": {"moments": claim}}
        for command in ("premiums", "percentiles"):
            row(f"`{command}` from four moments, with the matched three", measure([command, write(path, known)]), 3)
        plan = sample("health-plan")
        for what, factors, target in [
            *((f"a factor on {k}", [k], 3) for k in FACTORS),
            ("all three factors", FACTORS, 10),
        ]:
            for count, law in (
                ("Poisson", {"law": "poisson", "mean": 420}),
                ("negative binomial", plan["claim_number"]),
            ):
                risk = {"claim_number": law, "uncertainty": {kind: {"cv": "5%"} for kind in factors}}
                runs = {command: measure([command, write(path, plan | risk)], 3) for command in COMMANDS}
                slowest = max(runs, key=lambda command: runs[command].floors)
                others = ", ".join(f"{command} {run.floors:.1f}" for command, run in runs.items())
                row(f"Health plan, {count}, with {what} ({others})", runs[slowest], target)
