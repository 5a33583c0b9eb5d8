"""python3 run.py benchmarks [PART ...]: all parts by default. It needs Linux or macOS."""

import os
import platform
import sys
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(parts: list[str]) -> None:
    timed = (
        "speed",
        "staircases",
        "pricing",
        "combined",
        "loss_runs",
        "long_tail",
        "programmes",
        "treaties",
        "catastrophe",
        "choosing",
        "reserves",
        "reports",
        "peers",
    )
    known = (*timed, "accounts", "methods", "heavy_tails", "coverage", "annual_coverage", "development_bias")
    if unknown := set(parts) - set(known):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(known)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in parts or known:
        print()
        import_module(f"benchmarks.{part}").main()


if __name__ == "__main__":
    main(sys.argv[1:])
