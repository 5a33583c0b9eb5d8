"""The plain parametric cases, by stoploss and by each peer. The peers are installed apart from the project."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import product, takewhile
from pathlib import Path
from statistics import median
from subprocess import PIPE
from typing import Any

import numpy as np

import stoploss_cli
from tests.known_premiums import KNOWN

HERE = Path(__file__).resolve().parent
PEERS = Path(os.environ.get("STOPLOSS_PEERS", Path.home() / ".cache" / "stoploss-peers"))
REPEATS = 3
# The peers try four grids. We run in turn with each, so that a busy moment of the machine slows both alike.
_TURNS = 4


def plain_cases() -> dict[str, Any]:
    """A Poisson, binomial or negative binomial count, one severity law, and nothing more."""

    def is_plain(portfolio: dict[str, Any]) -> bool:
        count = portfolio.get("claim_number", {})
        has_plain_count = count.get("law") in ("poisson", "binomial", "negative_binomial") and "p0" not in count
        return has_plain_count and "law" in portfolio["severity"] and "per_claim" not in portfolio

    return {name: case for name, case in KNOWN.items() if is_plain(case["portfolio"])}


def _peer_python() -> Path | None:
    if not (PEERS / "bin" / "python").exists():
        candidates = [sys.executable, *filter(None, (shutil.which(f"python3.{minor}") for minor in (12, 13, 14)))]
        check = ["-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
        usable = [each for each in candidates if not subprocess.run([each, *check], capture_output=True).returncode]
        if not usable:
            print("The Python peers are left out: they need python3.12 or later on the PATH.")
            return None
        subprocess.run([usable[0], "-m", "venv", PEERS], check=True)
    subprocess.run(
        [PEERS / "bin" / "pip", "install", "-q", "aggregate==2.1.0", "gemact==1.3.0", "prospicio==0.0.5"],
        check=True,
        stdout=sys.stderr,
    )
    return PEERS / "bin" / "python"


def _has_actuar() -> bool:
    def found() -> bool:
        return (
            bool(shutil.which("Rscript"))
            and not subprocess.run(["Rscript", "-e", "library(actuar)"], capture_output=True).returncode
        )

    if not found() and shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run("apt-get update && apt-get install -y r-cran-actuar", shell=True, stdout=sys.stderr)
    if not found():
        print("actuar is left out: install Debian's r-cran-actuar.")
    return found()


def _our_row(name: str, portfolio: dict[str, Any]) -> list[Any]:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        table = stoploss_cli.premiums(portfolio, methods="normal")
        seconds.append(time.perf_counter() - start)
    return [f"stoploss {stoploss_cli.__version__}", "no setting", name, min(seconds), *table.to_dict()["exact"]]


def _peer_rows(lines: Iterable[str]) -> list[list[Any]]:
    """Each peer prints lines of its name, its setting, the case, its seconds and its premiums, parted by tabs."""
    rows = (line.rstrip("\n").split("\t") for line in lines)
    return [[*cells[:3], *(float(cell.replace("NA", "nan")) for cell in cells[3:])] for cells in rows]


def _rows(cases: dict[str, Any]) -> list[list[Any]]:
    jobs = {
        name: case["portfolio"] | {"mean": stoploss_cli.load(case["portfolio"]).moments.mean}
        for name, case in cases.items()
    }
    rows, peers = [], None
    with tempfile.TemporaryDirectory() as folder, ExitStack() as processes:
        if python := _peer_python():
            command = [python, HERE / "peer_python.py", str(REPEATS)]
            peers = processes.enter_context(subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, cwd=folder))
        for name, turn in product(cases, range(_TURNS)):
            rows.append(_our_row(name, cases[name]["portfolio"]))
            if peers and peers.stdin and peers.stdout:
                print(json.dumps([name, jobs[name], turn]), file=peers.stdin, flush=True)
                rows += _peer_rows(takewhile(str.strip, peers.stdout))
        if _has_actuar():
            source = Path(folder) / "cases.R"
            source.write_text(f"cases <- {_as_r(jobs)}\nrepeats <- {REPEATS}\n")
            output = subprocess.check_output(["Rscript", HERE / "peer_actuar.R", source], text=True)
            rows += _peer_rows(output.splitlines())
    return rows


def _as_r(value: Any) -> str:
    if isinstance(value, dict):
        return f"list({', '.join(f'`{key}` = {_as_r(item)}' for key, item in value.items())})"
    return f"c({', '.join(map(_as_r, value))})" if isinstance(value, list) else json.dumps(value)


def main() -> None:
    cases = plain_cases()
    rows = _rows(cases)
    errors: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    seconds: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for tool, setting, name, spent, *premiums in rows:
        # A peer gives each premium in two ways, and may try several grids. Its best and its fastest count.
        true = np.array(cases[name]["premium"])
        found = np.nan_to_num(np.abs(np.reshape(premiums, (-1, true.size)) / true - 1), nan=np.inf).min(axis=0)
        errors[tool, setting][name] = np.minimum(errors[tool, setting].get(name, np.inf), found)
        seconds[tool, setting][name] = min(seconds[tool, setting].get(name, np.inf), spent)
    ours = median(next(iter(seconds.values())).values())
    print(f"{sum(len(case['premium']) for case in cases.values())} premiums of {len(cases)} portfolios\n")
    print("| Tool | Setting | Right to 1e-6 | Wrong by over 1% | Median ms | Our time over this |")
    print("| --- | --- | --: | --: | --: | --: |")
    for (tool, setting), found in errors.items():
        every, spent = np.concatenate(list(found.values())), median(seconds[tool, setting].values())
        print(
            f"| {tool} | {setting} | {(every <= 1e-6).sum()} | {(every > 0.01).sum()} |"
            f" {1e3 * spent:.1f} | {ours / spent:.2f} |"
        )
