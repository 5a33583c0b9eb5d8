"""From a file of valuations through the chain ladder to a price. The claims are made up."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.development_bias import BOOKS, YEARS, loss_run, portfolio, valuations
from benchmarks.timing import HEADER, measure, row, write


def job(folder: Path, rows: int) -> str:
    """A claim has a row for each year since it happened, so (years + 1) / 2 on average."""
    year, amounts = valuations(BOOKS[0], np.random.default_rng(40), 2 * rows / (YEARS * (YEARS + 1)))
    (path := folder / "run.csv").write_text(loss_run(year, amounts * 10))
    keys = {"development": "chain_ladder", "reported": "chain_ladder", "trend": "3%", "priced": 2025}
    return write(folder / "run.yaml", portfolio(path, **keys))


def main() -> None:
    print(HEADER)
    row("`layers` on the sample `motor-liability`", measure(["layers", "sample:motor-liability"]), None)
    with tempfile.TemporaryDirectory() as name:
        for rows, repeats, target in ((14_000, 5, 4), (1_000_000, 3, 10)):
            row(f"{rows:,} valuations to a price", measure(["layers", job(Path(name), rows)], repeats), target)
