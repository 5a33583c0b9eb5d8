"""Every example in the docs runs, and the docs name everything that the program knows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stoploss_cli
from stoploss_cli.approximations.registry import METHODS
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.claims.catalogue import CLAIM_NUMBERS, SEVERITIES
from stoploss_cli.reading import bundled
from stoploss_cli.reading.keys import contract_keys, data_keys, model_keys, portfolio_keys
from tests.helpers import ROOT, invoke
from tests.sweep import SWEEPS

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def examples(language):
    found = [
        pytest.param(block, id=f"{name}-{number}")
        for name, text in TEXTS.items()
        for number, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    ]
    assert found
    return found


@pytest.fixture
def clone(folder):
    for path in [ROOT / "portfolio.yaml", *(ROOT / "sample_portfolios").glob("*.[cx]*")]:
        shutil.copy(path, folder)


@pytest.mark.parametrize("block", examples("console"))
def test_a_shown_table_is_what_the_command_prints(clone, block):
    command, shown = block.split("\n", 1)
    assert invoke(command.removeprefix("$ stoploss ") + " --format table").stdout == shown


def script_of(block):
    """`run.py test` is what runs this, and the sweeps and the benchmarks take minutes."""
    lines = [line for line in block.splitlines() if not re.match("python3 run.py (test|sweep|benchmarks)", line)]
    return "\n".join(lines).replace("python3 run.py", "stoploss")


def test_the_sweeps_and_benchmarks_that_the_docs_name_exist():
    named = {
        kind: set(re.findall(rf"run.py {kind} ([a-z_]+)", "".join(TEXTS.values()))) for kind in ("sweep", "benchmarks")
    }
    assert named["sweep"] == set(SWEEPS)
    assert set() < named["benchmarks"] <= {path.stem for path in (ROOT / "benchmarks").glob("*.py")}


@pytest.mark.parametrize("block", [block for block in examples("sh") if script_of(*block.values).strip()])
def test_the_commands_run(clone, block):
    if "stoploss init" in block:
        for path in Path().iterdir():
            path.unlink()
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-e", "-o", "pipefail", "-c", script_of(block)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("block", examples("yaml"))
def test_a_shown_portfolio_is_priced(clone, block):
    Path("shown.yaml").write_text(block, encoding="utf-8")
    assert stoploss_cli.premiums("shown.yaml").to_dict()["exact"][0] > 0


@pytest.mark.parametrize("block", examples("python"))
def test_the_python_examples_run(clone, block):
    assert "assert" in block
    exec(block, {})


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("methods.md", [f"`{name}`" for name in METHODS]),
        ("portfolio-file.md", [f"`{name}`" for name in (*portfolio_keys.PORTFOLIO, *model_keys.FACTORS)]),
        (
            "laws.md",
            [f"`{name}`" for name in (*CLAIM_NUMBERS, *SEVERITIES, *model_keys.MOMENTS, *model_keys.ANY_SEVERITY)],
        ),
        ("terms.md", [f"`{name}`" for name in (*contract_keys.LAYER, *contract_keys.QUOTE_TERMS)]),
        ("loss-runs.md", [f"`{name}" for name in {*data_keys.EXPERIENCE, *FITTED_LAWS} - {*data_keys.FILE, "dates"}]),
        (
            "results-and-profiles.md",
            [f"`{name}" for name in {*data_keys.ANNUAL, *data_keys.PROFILE} - {*data_keys.FILE}],
        ),
        ("terms.md", [f"`{name}" for name in contract_keys.OFFER]),
        ("papers.md", [f"--config {name}" for name in bundled.presets()]),
        ("library.md", [f"`{name}`" for name in set(stoploss_cli.__all__) - {"Portfolio", "__version__"}]),
        ("README.md", [f"docs/{name}" for name in set(PAGES) - {"README.md"}]),
    ],
)
def test_the_docs_name_everything(page, names):
    assert [name for name in names if name not in TEXTS[page]] == []


@pytest.mark.parametrize("name", ["loss-run", "health-quote", "pension-census", "crop", "risk-profile"])
def test_an_example_shows_its_sample_as_it_is(name):
    lines = bundled.samples()[name].read_text(encoding="utf-8").splitlines(keepends=True)
    assert "".join(line for line in lines if not line.startswith("#")) in TEXTS["examples.md"]


def test_the_readme_s_five_lines_give_its_tables(clone):
    Path("five.yaml").write_text(examples("yaml")[0].values[0], encoding="utf-8")
    for command in ("premiums", "percentiles"):
        assert invoke(f"{command} five.yaml").stdout == invoke(f"{command} portfolio.yaml").stdout


def test_links_lead_somewhere():
    for name, text in TEXTS.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            assert (target := PAGES[name].parent / (file or name)).exists(), (name, file)
            headings = re.findall("^#+ (.*)", TEXTS.get(target.name, ""), re.MULTILINE)
            assert anchor in ["", *(re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings)], name


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md"])
def test_the_files_that_a_maintainer_is_sent_to_exist(page):
    folders = [ROOT, ROOT / "stoploss_cli", ROOT / "stoploss_cli" / "engines"]
    named = re.findall(r"`([\w./]+\.py)`", TEXTS[page])
    assert named and [name for name in named if not any((folder / name).exists() for folder in folders)] == []
