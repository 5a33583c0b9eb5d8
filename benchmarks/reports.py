"""Reports on a whole account and on a long profile. All data are made up."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import HEADER, measure, row, write


def _long_profile(folder: Path) -> str:
    """Its report must stay below 1,024 MiB."""
    random = np.random.default_rng(1)
    risks = zip(random.lognormal(14, 1.2, 100_000), random.choice([1.5, 2, 3, 4], 100_000), strict=True)
    lines = (f"{insured:.0f},{insured / 1000:.2f},{curve}\n" for insured, curve in risks)
    (folder / "risks.csv").write_text("SI,Premium,Curve\n" + "".join(lines))
    profile = {
        "file": "risks.csv",
        "premium": "Premium",
        "loss_ratio": "55%",
        "sum_insured": "SI",
        "curve": {"c": "Curve"},
    }
    layers = [
        {"per_claim": "3m xs 2m", "reinstatements": "30@100%"},
        {"per_claim": "15m xs 5m", "reinstatements": "5@100%"},
    ]
    return write(folder / "profile.yaml", {"profile": profile, "layers": layers, "quote": {"expenses": "10%"}})


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as name:
        page = ["--for", "client", "-o", str(Path(name) / "quote.html")]
        row("The report on a whole account", measure(["report", "sample:whole-account", *page], 3), None)
        row("The report on a profile of 100,000 rows", measure(["report", _long_profile(Path(name)), *page], 1), None)
