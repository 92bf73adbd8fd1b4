"""Interleaves the contestants, so that a change in the machine's speed hits both alike."""

import argparse
import json
import os
import statistics
import subprocess
from contextlib import closing
from pathlib import Path

from bench.drivers.testpmd import Testpmd

BURSTBENCH = Path(__file__).resolve().parents[2] / "build/bench/burstbench"


def copies_per_second(seconds: float) -> float:
    output = subprocess.run(
        [BURSTBENCH, "--benchmark_filter=sessions:1000/", "--benchmark_format=json",
         f"--benchmark_min_time={seconds}"], check=True, capture_output=True, text=True).stdout
    return float(json.loads(output)["benchmarks"][0]["copies_per_second"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with closing(Testpmd(max(os.sched_getaffinity(0)), 86)) as testpmd:
        pairs = [(copies_per_second(1), testpmd.measure(1)) for _ in range(rounds)]
    for name, values in [("relay, M copies/s", [ours / 1e6 for ours, _ in pairs]),
                         ("testpmd, M packets/s", [theirs / 1e6 for _, theirs in pairs]),
                         ("vs_testpmd_1k_sessions", [ours / theirs for ours, theirs in pairs])]:
        print(f"{name:24} {statistics.median(values):6.2f}"
              f"  ({min(values):.2f} to {max(values):.2f})")
    return 0
