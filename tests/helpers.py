import csv
import io
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from stoploss_cli.cli.commands import make_app

ROOT = Path(__file__).resolve().parent.parent
GAMMA_10 = {"claim_number": {"law": "poisson", "mean": 10}, "severity": {"law": "gamma", "shape": 2, "scale": 500}}
GAMMA_10_YAML = "claim_number: {law: poisson, mean: 10}\nseverity: {law: gamma, shape: 2, scale: 500}\n"
COMMAND = [sys.executable, "-m", "stoploss_cli"]


def close(expected, rel=1e-6, abs=0.0):
    """pytest.approx without its default absolute slack, which would pass any far tail."""
    return pytest.approx(expected, rel=rel, abs=abs)


def poisson(mean, severity, **more):
    return {"claim_number": {"law": "poisson", "mean": mean}, "severity": severity, **more}


def sample(name):
    return ROOT / "sample_portfolios" / f"{name}.yaml"


def invoke(line):
    """The command, run in this process."""
    return CliRunner().invoke(make_app(), shlex.split(line))


def spawn(line, **keywords):
    """The command, run as a process of its own."""
    keywords = {"stdin": subprocess.DEVNULL} | keywords if "input" not in keywords else keywords
    return subprocess.run(
        [*COMMAND, *shlex.split(line)], capture_output=True, encoding="utf-8", check=False, **keywords
    )


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return {name: [_cell(row[index]) for row in rows] for index, name in enumerate(header)}


def run(line):
    result = invoke(line)
    assert result.exit_code == 0, result.output
    return columns(result.stdout)
