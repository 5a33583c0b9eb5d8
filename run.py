"""Set up .venv on first use, then run stoploss or the tests. It needs nothing but Python 3.11 or later.

python3 run.py premiums portfolio.yaml
python3 run.py test
python3 run.py test-lowest
python3 run.py sweep
python3 run.py benchmarks
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
INTERPRETER = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PYTHON = ENVIRONMENT / INTERPRETER
PYTEST = ["-m", "pytest", "--numprocesses=auto", "--dist=worksteal"]


def set_up(extra: str) -> None:
    """Install once for each version of pyproject.toml."""
    stamp, wanted = ENVIRONMENT / f"installed-{extra}", (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print("Setting up .venv; this takes a minute the first time.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]"]
    if subprocess.call(install, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        sys.exit("The set-up failed; see pip's message above.")
    stamp.write_bytes(wanted)


def test_lowest(arguments: list[str]) -> int:
    """Run the tests on the lowest versions that pyproject.toml allows, in an environment that is thrown away."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lowest = [each.replace(">=", "==") for each in project["dependencies"] + project["optional-dependencies"]["plot"]]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        python = str(Path(folder) / INTERPRETER)
        install = [python, "-m", "pip", "install", "--quiet", "--editable", ".[dev]", *lowest]
        return subprocess.call(install, cwd=ROOT) or subprocess.call([python, *PYTEST, *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test-lowest"]:
        return test_lowest(arguments[1:])
    if arguments[:1] == ["test"]:
        set_up("dev")
        return subprocess.call([str(PYTHON), *PYTEST, *arguments[1:]], cwd=ROOT)
    if arguments[:1] in (["benchmarks"], ["sweep"]):
        set_up("dev")
        module = "tests.sweep" if arguments[0] == "sweep" else "benchmarks"
        return subprocess.call([str(PYTHON), "-m", module, *arguments[1:]], cwd=ROOT)
    set_up("plot")
    return subprocess.call([str(PYTHON), "-m", "stoploss_cli", *arguments])


if __name__ == "__main__":
    if sys.hexversion < 0x030B0000:
        sys.exit("stoploss needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
