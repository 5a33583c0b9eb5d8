"""Fits to a long loss run, and an interval. The claims are made up."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import HEADER, measure, row, write

_LAYERS = [{"name": "Working", "per_claim": "30 xs 20"}, {"name": "Top", "per_claim": "150 xs 50"}]


def _loss_run(folder: Path, size: int, layers: list[dict[str, Any]], **keys: Any) -> str:
    """With 2,167 claims it has the size, the years and the tail of the Danish fire losses."""
    random = np.random.default_rng(14)
    days = np.datetime64("1980-01-01") + np.sort(random.integers(0, 4018, size))
    claims = zip(days, 1 + 0.93 / 0.61 * (random.random(size) ** -0.61 - 1), strict=True)
    (folder / "losses.csv").write_text("Date,Loss\n" + "".join(f"{day},{loss:.6f}\n" for day, loss in claims))
    run = {"file": "losses.csv", "amount": "Loss", "date": "Date", "years": "1980-1990", "threshold": 1}
    return write(folder / "run.yaml", {"experience": run | keys, "layers": layers})


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        folder, tail = Path(name), {"law": "generalized_pareto", "above": 10}
        small, large = (measure(["fit", _loss_run(folder, size, _LAYERS)], 3) for size in (100_000, 1_000_000))
        row("`fit` of all laws on 100,000 claims", small, 5)
        row(f"The same on 1,000,000 claims ({large.seconds / small.seconds:.1f} times as long; target 12)", large, None)
        for what, more, target in (("", {}, 8), (" with reinstatements", {"reinstatements": "3@100%"}, None)):
            path = _loss_run(folder, 2167, [layer | more for layer in _LAYERS], fit=tail)
            row(
                f"Interval for two layers{what}, 2,167 claims",
                measure(["layers", path, "--interval", "90%"], 3),
                target,
            )
