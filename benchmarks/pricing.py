"""Whole jobs: a programme of layers."""

import tempfile
from pathlib import Path

import yaml

from benchmarks.timing import HEADER, ROOT, measure, row, write


def sample(name: str) -> dict:
    return yaml.safe_load((ROOT / "sample_portfolios" / f"{name}.yaml").read_text(encoding="utf-8"))


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        path, programme = Path(name) / "p.yaml", sample("programme")
        programme["layers"].insert(0, {"name": "Working", "per_claim": "500k xs 500k", "attachment": "1m"})
        row("A programme of five layers", measure(["layers", write(path, programme)], 9), 2)
