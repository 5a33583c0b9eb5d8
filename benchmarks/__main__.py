"""python3 run.py benchmarks [speed] [staircases] [pricing] [peers]: all parts by default. It needs Linux or macOS."""

import os
import platform
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(parts: list[str]) -> None:
    from benchmarks import peers, pricing, speed, staircases

    known = {"speed": speed.main, "staircases": staircases.main, "pricing": pricing.main, "peers": peers.main}
    if unknown := set(parts) - set(known):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(known)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in parts or known:
        print()
        known[part]()


main(sys.argv[1:])
