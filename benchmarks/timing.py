"""Whole runs of the command, each timed in turn with the floor."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
FLOOR = [sys.executable, "-c", "import numpy, scipy.special, yaml, typer"]
STOPLOSS = str(Path(sys.executable).with_name("stoploss"))
# A child starts with its parent's peak memory on record, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    mebibytes: float
    floors: float = 1.0


def _once(command: list[str]) -> Run:
    # Users have compiled bytecode and no thread settings; the floor gets the same.
    plain = {
        key: value
        for key, value in os.environ.items()
        if key not in ("PYTHONDONTWRITEBYTECODE", "OPENBLAS_NUM_THREADS")
    }
    seconds, peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *command], text=True, env=plain).split()
    return Run(float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10))


def measure(arguments: list[str], repeats: int = 5) -> Run:
    pairs = [(_once(FLOOR), _once([STOPLOSS, *arguments])) for _ in range(repeats)]
    floor, seconds = (median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    return Run(seconds, max(run.mebibytes for _, run in pairs), seconds / floor)


def write(path: Path, portfolio: dict[str, object]) -> str:
    path.write_text(json.dumps(portfolio))
    return str(path)


def row(what: str, run: Run, target: float | None) -> None:
    print(f"| {what} | {run.floors:.2f} | {target or ''} | {run.seconds:.2f} | {run.mebibytes:.0f} |", flush=True)


HEADER = "| Whole run | Times the floor | Target | Seconds | MiB |\n| --- | --: | --: | --: | --: |"
