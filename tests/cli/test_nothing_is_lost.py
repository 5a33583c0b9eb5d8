import errno
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from stoploss_cli.cli import streams
from stoploss_cli.workers import in_parallel
from tests.helpers import COMMAND, GAMMA_10_YAML, invoke, spawn

CLAIMS = "Loss\n100000\n"


@pytest.fixture
def files(folder):
    Path("claims.csv").write_text(CLAIMS)
    Path("p.yaml").write_text("claim_number: {law: poisson, mean: 2}\nseverity: {file: claims.csv, column: Loss}\n")
    Path("preset.json").write_text('{"methods": "tg"}')
    Path("small.yaml").write_text(GAMMA_10_YAML)
    Path("broken.yaml").write_text("claim_number: {law: nonsense}\nseverity: {file: claims.csv, column: Loss}\n")


@pytest.mark.parametrize(
    "line",
    [
        "p.yaml -o claims.csv",
        "p.yaml -o soft.csv",
        "p.yaml -o hard.csv",
        "p.yaml --plot soft.svg",
        "small.yaml p.yaml -o ./claims.csv",
        "small.yaml broken.yaml -o claims.csv",
        "p.yaml --config preset.json -o preset.json",
        "small.yaml -o locked.csv",
    ],
)
def test_no_output_replaces_an_input_or_a_protected_file(files, line):
    for name in ("soft.csv", "soft.svg"):
        os.symlink("claims.csv", name)
    os.link("claims.csv", "hard.csv")
    Path("locked.csv").touch(0o444)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert invoke(f"premiums {line}").exit_code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_portfolio_on_standard_input_is_an_input_too(files):
    with open("small.yaml") as stream:
        assert spawn("premiums -o small.yaml --format csv", stdin=stream).returncode == 2
    assert Path("small.yaml").read_text() == GAMMA_10_YAML


def test_thousands_in_a_deductible_are_warned_of_only_where_they_fit(files):
    assert "212500" in invoke("premiums p.yaml -d 212,500").stderr
    Path("listed.yaml").write_text(Path("p.yaml").read_text() + "deductibles: [212,500]\n")
    assert "212500" in invoke("premiums listed.yaml").stderr
    assert (
        "tiny"
        not in invoke("premiums small.yaml -d 100,200,300").stderr + invoke("premiums p.yaml -d '212, 500'").stderr
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", [["premiums", "small.yaml"], ["schema"]])
def test_a_full_disk_gives_one_line(files, line):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, *line], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: cannot write to standard output: No space left on device\n")


def test_a_closed_pipe_keeps_the_exit_code_of_a_bad_file(files):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "premiums", "small.yaml", "broken.yaml"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, b"broken.yaml" in done.stderr) == (2, True)


def square_or_die(number):
    return os.kill(os.getpid(), signal.SIGKILL) if number in (3, 4) else number**2


def test_a_killed_worker_costs_only_its_own_job():
    assert dict(in_parallel(square_or_die, range(8))) == {n: None if n in (3, 4) else n * n for n in range(8)}


def test_sigterm_ends_the_workers():
    script = "import os, time; from stoploss_cli.workers import in_parallel\n"
    script += "list(in_parallel(lambda _: (print(os.getpid(), flush=True), time.sleep(60)), [1]))"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        worker = int(parent.stdout.readline())
        parent.terminate()
        assert parent.wait(20) == 143
    with suppress(ProcessLookupError):
        os.kill(worker, 0)
        pytest.fail("the worker is still there")


def test_the_quirks_of_windows(monkeypatch):
    with open(os.devnull, "w") as device:
        monkeypatch.setattr(device, "isatty", lambda: True)
        assert not streams.is_terminal(device)
    monkeypatch.setattr(sys, "platform", "win32")
    assert streams.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell with process substitution")
def test_files_from_pipes_reach_workers_that_are_not_forked(folder):
    (folder / "p.yaml").write_text("claim_number: Poisson(2)\nseverity: 5\n")
    (folder / "spawned.py").write_text(
        "import multiprocessing\nfrom stoploss_cli.cli.main import main\n"
        "if __name__ == '__main__':\n    multiprocessing.set_start_method('spawn')\n    main()\n"
    )
    line = f"{sys.executable} spawned.py moments <(cat p.yaml) <(cat p.yaml)"
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=False)
    assert done.stdout.count(",total,10,") == 2, done.stderr
