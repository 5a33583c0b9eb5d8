"""Everyday runs, large files and a book, and the cost of a long table."""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import stoploss_cli
from benchmarks.timing import HEADER, ROOT, measure, row, write
from tests.known_premiums import KNOWN


def _claims(folder: Path, rows: int, *, is_swiss: bool = False) -> str:
    amounts = np.random.default_rng(1).lognormal(8, 1.3, rows)
    cells = (f"CHF {amount:,.2f}".replace(",", "'") if is_swiss else f"{amount:.2f}" for amount in amounts)
    lines = (f"{number};2025-03-01;{cell}\n" for number, cell in enumerate(cells))
    (folder / "claims.csv").write_text("Nr;Date;Amount\n" + "".join(lines))
    severity = {"file": "claims.csv", "column": "Amount"}
    return write(folder / "claims.yaml", {"claim_number": {"law": "poisson", "mean": 500}, "severity": severity})


def _payments(folder: Path, rows: int = 1_000_000) -> str:
    random = np.random.default_rng(4)
    pairs = zip(random.integers(rows // 3, size=rows).tolist(), random.lognormal(8, 1.3, rows).tolist(), strict=True)
    (folder / "payments.csv").write_text("Claim;Paid\n" + "".join(f"K-{claim};{paid:.2f}\n" for claim, paid in pairs))
    severity = {"file": "payments.csv", "column": "Paid", "claim": "Claim"}
    return write(folder / "payments.yaml", {"claim_number": {"law": "poisson", "mean": 500}, "severity": severity})


def _census(folder: Path, rows: int) -> str:
    random = np.random.default_rng(2)
    members = zip(random.integers(20, 65, rows), random.lognormal(11.5, 0.7, rows), strict=True)
    (folder / "members.csv").write_text("Age,Sum\n" + "".join(f"{age},{amount:.0f}\n" for age, amount in members))
    (folder / "rates.csv").write_text(
        "Age,qx\n" + "".join(f"{age},{4e-4 * 1.08 ** (age - 20):.6f}\n" for age in range(20, 65))
    )
    rates = {"file": "rates.csv", "key": "Age", "column": "qx"}
    return write(folder / "census.yaml", {"policies": {"file": "members.csv", "amount": "Sum", "rates": rates}})


def _book(folder: Path) -> list[str]:
    random, paths = np.random.default_rng(3), []
    for number in range(1000):
        claim = {"law": ["gamma", "lognormal", "weibull"][number % 3], "mean": 1000, "cv": random.uniform(0.5, 2.5)}
        count = {"law": "poisson", "mean": float(np.exp(random.uniform(1, 6)))}
        paths.append(write(folder / f"{number}.yaml", {"claim_number": count, "severity": claim}))
    return paths


def _long_table_ratio() -> float:
    portfolio = stoploss_cli.load(ROOT / "sample_portfolios" / "dufresne-10.yaml")
    seconds: dict[int, list[float]] = {10: [], 1000: []}
    for _ in range(21):
        for count, found in seconds.items():
            start = time.perf_counter()
            stoploss_cli.premiums(portfolio, deductibles=np.linspace(10_000, 30_000, count))
            found.append(time.perf_counter() - start)
    return median(seconds[1000]) / median(seconds[10])


def main() -> None:
    print(HEADER)
    row(
        "Nine deductibles, five methods",
        measure(["premiums", str(ROOT / "sample_portfolios/dufresne-10.yaml")], 21),
        1.3,
    )
    row("`--help`", measure(["--help"]), None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        known = {
            key: measure(["premiums", write(folder / "p.yaml", case["portfolio"])], 3) for key, case in KNOWN.items()
        }
        slowest = max(known, key=lambda key: known[key].floors)
        row(f"Slowest of the {len(known)} known cases ({slowest})", known[slowest], 3)
        census = [measure(["premiums", _census(folder, rows)], 7) for rows in (100_000, 1_000_000)]
        row("Census of 100,000 members, to the franc", census[0], 4)
        claims = [measure(["premiums", _claims(folder, rows)], 15) for rows in (100_000, 1_000_000)]
        row("1,000,000 claims", claims[1], 4)
        row(
            "1,000,000 claims as `CHF 1'234.50`",
            measure(["premiums", _claims(folder, 1_000_000, is_swiss=True)], 15),
            6,
        )
        row("1,000,000 payments with `claim`", measure(["premiums", _payments(folder)], 5), 6)
        row("Book of 1,000 portfolios", measure(["premiums", *_book(folder)], 3), 20)
    print("\n| Growth | Time | Memory | Target |\n| --- | --: | --: | --: |")
    for what, (small, large) in (("members", census), ("claims", claims)):
        print(
            f"| 1,000,000 {what} over 100,000 | {large.seconds / small.seconds:.1f} |"
            f" {large.mebibytes / small.mebibytes:.1f} | 12 |"
        )
    print(f"| 1,000 deductibles over 10, compute time | {_long_table_ratio():.1f} | | 10 |")
