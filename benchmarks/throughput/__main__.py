"""Measure what the service costs beside the model, each figure in one run with its reference."""

import argparse
import os
import sys

from benchmarks.throughput import crowd, endurance, occupancy, overhead, wide
from benchmarks.throughput.rig import DATABASES

PARTS = {"overhead": overhead, "occupancy": occupancy, "wide": wide, "endurance": endurance, "crowd": crowd}
POOLS = ("threads", "prefork")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.throughput", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has optuna and psycopg")
    parser.add_argument("--repeats", type=int, default=3, help="of `overhead`, which gives their median")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the full size to run")
    parser.add_argument("--databases", nargs="+", choices=DATABASES, default=DATABASES)
    parser.add_argument("--pools", nargs="+", choices=POOLS, default=POOLS, help="of `occupancy`")
    options = parser.parse_args()
    print("| Figure | Surefoot | Reference |\n| --- | --- | --- |", flush=True)
    for name in options.parts:
        for figure in PARTS[name].measure(options):
            print(f"| {figure.what} | {figure.ours} | {figure.reference} |", flush=True)
    print(f"\n{os.cpu_count()} processors; load average {os.getloadavg()[0]:.1f} in the last minute.")


if __name__ == "__main__":
    main()
