"""Five percentiles of totals that are fine staircases: lists of up to 300 claims and funds of up to 500 members."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.timing import HEADER, measure, row, write

_EACH = 30


def claims_list(random: np.random.Generator) -> dict[str, Any]:
    size, typical = int(np.exp(random.uniform(1.6, 5.7))), np.exp(random.uniform(7, 14))
    amounts = np.round(typical * random.lognormal(0, random.uniform(0.4, 1.5), size), int(random.choice([0, 0, 2])))
    count = {"law": "poisson", "mean": float(np.exp(random.uniform(-1.5, 4.5)))}
    count |= {"law": "negative_binomial", "size": random.uniform(2, 30)} if random.random() < 0.4 else {}
    terms = {"inflation": f"{random.integers(1, 9)}%", "limit": float(f"{typical * random.uniform(2, 10):.1g}")}
    portfolio = {"claim_number": count, "severity": {"amounts": amounts.tolist(), "probabilities": [1 / size] * size}}
    return portfolio | ({"per_claim": terms} if random.random() < 0.6 else {})


def fund(random: np.random.Generator) -> dict[str, Any]:
    size, salary = int(np.exp(random.uniform(1.6, 6.2))), np.exp(random.uniform(11, 13))
    members = zip(random.integers(0, 45, size), random.normal(1, 1, size), random.lognormal(1, 0.6, size), strict=True)
    causes = (((3e-4 * 1.075**years, death), (5e-4 * 1.075**years, disability)) for years, death, disability in members)
    rows = [[{"probability": round(p, 5), "amount": round(salary * times)} for p, times in own] for own in causes]
    return {"policies": [{"causes": own} for own in rows]}


def main() -> None:
    print(HEADER)
    row("`percentiles sample:property-layer`", measure(["percentiles", "sample:property-layer"]), 4)
    kinds: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {"lists": claims_list, "funds": fund}
    with tempfile.TemporaryDirectory() as folder:
        for name, make in kinds.items():
            portfolios = (make(np.random.default_rng([seed, 2])) for seed in range(_EACH))
            runs = [measure(["percentiles", write(Path(folder) / "p.yaml", each)], 3) for each in portfolios]
            usual = median(run.floors for run in runs)
            slowest = max(runs, key=lambda run: run.floors)
            row(f"Five percentiles: the slowest of {_EACH} {name} (the median is {usual:.2f})", slowest, 4)
