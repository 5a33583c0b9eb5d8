"""Set up .venv on first use, then run stoploss or the tests. It needs nothing but Python 3.11 or later.

python3 run.py premiums portfolio.yaml
python3 run.py test
python3 run.py sweep
python3 run.py benchmarks
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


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


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        set_up("dev")
        return subprocess.call(
            [str(PYTHON), "-m", "pytest", "--numprocesses=auto", "--dist=worksteal", *arguments[1:]], cwd=ROOT
        )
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
