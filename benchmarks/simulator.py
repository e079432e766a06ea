"""Whole runs of `sim-devices`: against GridLAB-D, and against themselves at ten times the size."""

import sys
import tempfile
from collections import defaultdict
from itertools import product
from statistics import median

from benchmarks import gridlab
from benchmarks.measure import REPEATS, Cost, process_cost, show

TURNS = 5
KW_A_HOUSE = 40_000 / 9270


def run(houses: int, strategy: str, model: str, *more: object, repeats: int = REPEATS) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        line = [
            *(sys.executable, "-m", "sim_devices", "run", "household", "--houses", houses),
            *("--strategy", strategy, "--model", model, "--limit-kw", round(KW_A_HOUSE * houses)),
            *("--baseline", "none", "--link", "direct", "--no-report"),
            *("--weather", gridlab.WEATHER, "--out", out, *more),
        ]
        return process_cost(line, repeats)


def against_gridlab(houses: int) -> None:
    """In turns, so that a slow spell of the machine falls on both sides."""
    ours = {
        "one-step, known": ("one-step", "known"),
        "lookahead, learned": ("lookahead", "learned"),
    }
    peers = {"GridLAB-D": True, "GridLAB-D with no appliances": False}
    taken_s = defaultdict(list)
    for _ in range(TURNS):
        for (name, flags), (peer, appliances) in zip(ours.items(), peers.items(), strict=True):
            taken_s[name].append(run(houses, *flags, repeats=1).seconds)
            taken_s[peer].append(gridlab.seconds(houses, 1, appliances))
    for name, peer in product(ours, peers):
        show(f"{houses:,} houses, {name}", median(taken_s[name]), peer, median(taken_s[peer]))


def main(houses: int = 9270, sizes: tuple[int, int, int] = (10**4, 10**5, 10**6)) -> None:
    against_gridlab(houses)
    few, many, most = sizes
    small, large = (run(size, "one-step", "known") for size in (few, many))
    show(f"{many:,} houses", large.seconds, f"{few:,}", small.seconds)
    show(f"{many:,} houses", large.peak_mb, f"{few:,}", small.peak_mb, "MB")
    largest = run(most, "one-step", "known", "--warmup-days", 0, repeats=1)
    print(f"{most:,} houses for a day: {largest.seconds:.0f} s and {largest.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
