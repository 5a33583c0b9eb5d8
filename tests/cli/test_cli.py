import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import stoploss_cli
from stoploss_cli.cli.commands import make_app
from stoploss_cli.reading import bundled
from tests.helpers import COMMAND, GAMMA_10_YAML, ROOT, close, columns, invoke, run, spawn

COMMANDS = list(typer.main.get_command(make_app()).commands)


@pytest.fixture
def portfolio(folder):
    Path("portfolio.yaml").write_text(GAMMA_10_YAML + "methods: [ig]\ndeductibles: [13000]\n")


def on_a_terminal(line, **environment):
    pty = pytest.importorskip("pty")
    reader, writer = pty.openpty()
    environment = (
        {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"} | environment
    )
    with subprocess.Popen([*COMMAND, *line.split()], stdin=writer, stdout=writer, stderr=writer, env=environment):
        os.close(writer)
        chunks = []
        try:
            while chunk := os.read(reader, 1 << 16):
                chunks.append(chunk)
        except OSError:
            os.close(reader)
    return b"".join(chunks).decode()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example_and_docs(command):
    assert f"Example: stoploss {command}" in invoke(f"{command} --help").stdout
    assert f"`{command}" in (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_do_not_load_numpy(flag):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], flag], capture_output=True, text=True, check=True
    )
    assert "stoploss" in done.stdout and "typer" in done.stderr
    assert "numpy" not in done.stderr


def test_an_everyday_run_loads_nothing_that_it_does_not_need(portfolio):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "premiums", "portfolio.yaml"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"scipy.optimize", "scipy.stats", "matplotlib", "xlsxwriter", "multiprocessing", "rich.console"}
    assert not loaded & {"jinja2", "numpy.f2py.f2py2e", "numpy.ma.core"}


def test_the_packages_of_numpy_that_were_put_off_work_on_first_use():
    code = """
from stoploss_cli.cli.start import load_numpy
load_numpy()
import numpy, scipy.special
from numpy.polynomial.legendre import leggauss
numpy.testing.assert_allclose(leggauss(2)[0] ** 2, 1 / 3)
print(numpy.ma.array([1, 2, 4], mask=[0, 1, 0]).sum())
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "5"


def test_the_portfolio_comes_from_a_pipe_or_else_from_the_folder(portfolio):
    piped = GAMMA_10_YAML + "deductibles: [21000]\n"
    assert columns(spawn("premiums", input=piped).stdout)["exact"] == close([13.70690343])
    assert columns(spawn("premiums -", input=piped).stdout)["exact"] == close([13.70690343])
    assert columns(spawn("premiums", input="").stdout)["exact"] == close([556.2896181])


def test_without_a_portfolio_the_message_says_how_to_get_one(folder):
    done = spawn("premiums")
    assert (done.returncode, done.stdout) == (2, "")
    assert "stoploss init" in done.stderr


def test_a_terminal_gets_a_table_in_colour_unless_no_color_is_set(portfolio):
    assert "\x1b[" in on_a_terminal("premiums -m nl,tg,ig")
    plain = on_a_terminal("premiums -m nl,tg,ig", NO_COLOR="1")
    assert "556.290" in plain and "\x1b[" not in plain


def test_a_closed_pipe_ends_quietly(portfolio):
    with subprocess.Popen(
        [*COMMAND, "premiums", "portfolio.yaml", "-d", "0:20000:2"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline().startswith(b"deductible")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_flags_beat_the_preset_which_beats_the_file(portfolio):
    Path("mine.yaml").write_text("methods: [tg]\nshow: value\nlevels: [0.5]\n")
    assert list(run("premiums portfolio.yaml"))[5:] == ["ig_pct"]
    assert list(run("premiums portfolio.yaml --config mine.yaml"))[5:] == ["tg"]
    assert list(run("premiums portfolio.yaml --config mine.yaml -m TG,np -m ne --show deviation"))[5:] == [
        "TG_dev",
        "np_dev",
        "ne_dev",
    ]


def test_without_deductibles_round_ones_span_the_mean_to_the_far_tail(folder):
    Path("p.yaml").write_text(GAMMA_10_YAML)
    table = run("premiums p.yaml")
    assert table["deductible"][0] == 10_000 and all(d % 1000 == 0 for d in table["deductible"])
    assert 1e-4 < table["sf"][-1] < 3e-3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-m gama", "did you mean gamma?"),
        ("-m monte-carlo:yeras=5", "did you mean years?"),
        ("-m zero-esscher", "moment method"),
        ("-d 13,000", "thousands"),
        ("-d 5:1:1", "must rise"),
        ("--tolerance 0", "--tolerance must be"),
        ("--show percent", "pct"),
        ("--discretize up", "add --step"),
        ("--step 1e-6", "more than the limit"),
        ("--budget 0", "above 0"),
        ("--budget 5 -d 1", "leave out --deductibles"),
        ("--config dufresen", "did you mean dufresne?"),
        ("-o out.doc", "names no format"),
        ("-o nowhere/out.csv", "no such folder"),
        ("-o portfolio.yaml --format csv", "would replace portfolio.yaml"),
        ("--plot chart.gif", ".png, .svg or .pdf"),
    ],
)
def test_a_bad_option_exits_with_2_and_prints_no_table(portfolio, options, words):
    result = invoke(f"premiums portfolio.yaml {options}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_strict_turns_a_warning_into_exit_1(portfolio):
    results = [
        invoke(f"premiums portfolio.yaml {options}") for options in ("-m nl", "-m nl --strict", "-m tg --strict")
    ]
    assert [result.exit_code for result in results] == [0, 1, 0]
    assert columns(results[1].stdout)["nl_pct"] == [None]


def test_a_book_keeps_its_order_and_its_good_files(folder):
    Path("bad.yaml").write_text("severty: 1\n")
    Path("b.yaml").write_text("aggregate: {mean: 10000, sd: 1000}\n")
    Path("a.yaml").write_text(GAMMA_10_YAML + "name: Fleet\n")
    done = spawn("premiums b.yaml bad.yaml a.yaml -d 10000 -m normal --show value")
    table = columns(done.stdout)
    assert done.returncode == 2 and "bad.yaml, line 1" in done.stderr
    assert list(table) == ["portfolio", "deductible", "cdf", "sf", "exact", "exact_error", "normal"]
    assert table["portfolio"] == ["b.yaml", "Fleet"]
    assert table["normal"] == close([398.9422804, 0.3989422804 * 1.5e7**0.5])


@pytest.mark.parametrize("name", bundled.samples())
def test_init_writes_a_sample_that_runs_and_never_overwrites(folder, name):
    assert name in run("init --list")["sample"]
    assert invoke(f"init {name}").exit_code == 0
    assert len(run("premiums portfolio.yaml")["deductible"]) > 1
    Path("portfolio.yaml").write_text("mine")
    assert invoke(f"init {name}").exit_code == 2
    assert Path("portfolio.yaml").read_text() == "mine"


def test_init_writes_the_starter_and_nl_fits_it(folder):
    invoke("init")
    assert Path("portfolio.yaml").read_bytes() == (ROOT / "portfolio.yaml").read_bytes()
    table = run("percentiles portfolio.yaml --method nl --strict")
    assert table["nl"] == close(table["exact"], 0.03)


def test_the_shell_completes_method_names():
    words = {"_STOPLOSS_COMPLETE": "complete_bash", "COMP_WORDS": "stoploss premiums -m tg,kau", "COMP_CWORD": "3"}
    assert spawn("", env=os.environ | words).stdout.split() == ["tg,kauppi-power", "tg,kauppi-log"]


def test_the_library_has_a_function_for_each_table_with_the_same_numbers(portfolio):
    for command in set(COMMANDS) - {"init", "schema", "report"}:
        needs_more = command in ("fit", "history", "net", "compare", "optimize")
        arguments = [] if command == "methods" else ["sample:crop" if needs_more else "portfolio.yaml"]
        arguments = ["sample:motor-liability"] if command == "development" else arguments
        arguments = ["sample:whole-account"] if command == "allocate" else arguments
        arguments = ["sample:pension-reserve"] if command in ("ruin", "reserve") else arguments
        options = {"rank": {"deductibles": "0,9000"}, "optimize": {"vary": "layers.2.share=50%,1"}}.get(command, {})
        table = getattr(stoploss_cli, command)(*arguments, **options).to_dict()
        printed = run(" ".join([command, *arguments, *(f"--{name} {value}" for name, value in options.items())]))
        assert command in stoploss_cli.__all__
        assert printed == {
            name: [close(v, 1e-11) if isinstance(v, float) else v for v in values] for name, values in table.items()
        }
