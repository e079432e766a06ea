"""How the benchmarks take and print their figures."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

REPEATS = 3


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


def _once(line: list[str]) -> tuple[float, float]:
    began_s = time.perf_counter()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, line)
    return time.perf_counter() - began_s, usage.ru_maxrss / 1024
