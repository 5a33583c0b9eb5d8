"""A catastrophe model's tables: 20,000 events and 10,000 years, ten times either, and a million rows."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import HEADER, measure, row, write

_EVENT_LAYERS = [{"per_claim": "10m xs 10m"}, {"per_claim": "80m xs 20m"}]
_YEAR_LAYERS = [
    {"name": "Event", "per_claim": "100m xs 50m", "reinstatements": "1@100%"},
    {"name": "Year", "net_of": ["Event"], "attachment": "300m", "limit": "100m"},
]


def event_table(path: Path, events: int) -> dict[str, object]:
    random = np.random.default_rng(events)
    means, rates = random.lognormal(14, 1.4, events), random.lognormal(0, 1, events) / events
    sds, maxima = means * random.uniform(0.2, 0.9, (2, events)), means * random.uniform(8, 200, events)
    columns = np.column_stack([np.arange(events) + 1, rates, means, *sds, maxima])
    headings = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE"
    np.savetxt(path, columns, "%d,%.3g,%.0f,%.0f,%.0f,%.0f", header=headings, comments="")
    return {"event_losses": {"file": path.name}, "layers": _EVENT_LAYERS}


def year_table(path: Path, years: int, rows: int) -> dict[str, object]:
    random = np.random.default_rng(rows)
    columns = np.column_stack([np.sort(random.integers(1, years + 1, rows)), random.lognormal(16.5, 1.2, rows)])
    np.savetxt(path, columns, "%d,%.0f", header="Year,Loss", comments="")
    return {"year_losses": {"file": path.name, "year": "Year", "loss": "Loss", "years": years}, "layers": _YEAR_LAYERS}


def main() -> None:
    print(HEADER)
    with tempfile.TemporaryDirectory() as folder:
        table, portfolio = Path(folder) / "table.csv", Path(folder) / "portfolio.yaml"
        for events, target in (20_000, 8), (200_000, 80), (1_000_000, 80):
            file, repeats = write(portfolio, event_table(table, events)), 3 if target < 10 else 1
            row(f"`layers` on {events:,} events", measure(["layers", file], repeats), target)
            if target < 10:
                row("Their `percentiles --oep`", measure(["percentiles", file, "--oep"], repeats), target)
        for years, rows, target in (10_000, 20_000, 4), (100_000, 200_000, 40), (100_000, 1_000_000, 40):
            file = write(portfolio, year_table(table, years, rows))
            row(f"`net` on {years:,} years in {rows:,} rows", measure(["net", file], 3 if target < 10 else 1), target)
