"""How the benchmarks take and print their figures."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

REPEATS = 3

# A child starts with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began_s, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def process_cost(line: Sequence[object], repeats: int = REPEATS) -> Cost:
    """The medians for a whole process, from its start to its exit."""
    costs = [_once([str(word) for word in line]) for _ in range(repeats)]
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def call_s(work: Callable[[], object], repeats: int = 9) -> float:
    def once_s() -> float:
        began_s = time.perf_counter()
        work()
        return time.perf_counter() - began_s

    return statistics.median(once_s() for _ in range(repeats))


def show(what: str, ours: float, peer: str, theirs: float, unit: str = "s") -> None:
    ratio = (
        f"{theirs / ours:.1f} times less" if ours < theirs else f"{ours / theirs:.1f} times more"
    )
    print(f"{what}: {ours:.3g} {unit}, {ratio} than {peer} ({theirs:.3g} {unit})", flush=True)


def _once(line: list[str]) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *line])
    return [float(number) for number in printed.split()]
