"""Whole runs of `sim-devices`: against GridLAB-D, and against themselves at ten times the size."""

import sys
import tempfile
from collections import defaultdict
from itertools import product
from statistics import median

from benchmarks import gridlab
from benchmarks.measure import REPEATS, Cost, process_cost, show

HOUSES = 9270
KW_A_HOUSE = 40_000 / HOUSES


def run(houses: int, strategy: str, model: str, *more: object, repeats: int = REPEATS) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        line = [
            *(sys.executable, "-m", "sim_devices", "run", "household", "--houses", houses),
            *("--strategy", strategy, "--model", model, "--limit-kw", round(KW_A_HOUSE * houses)),
            *("--baseline", "none", "--link", "direct", "--no-report"),
            *("--weather", gridlab.WEATHER, "--out", out, *more),
        ]
        return process_cost(line, repeats)


def against_gridlab() -> None:
    """In turns, so that a slow spell of the machine falls on both sides."""
    ours = {
        "one-step, known": ("one-step", "known"),
        "lookahead, learned": ("lookahead", "learned"),
    }
    peers = {"GridLAB-D": True, "GridLAB-D with no appliances": False}
    taken_s = defaultdict(list)
    for _ in range(REPEATS):
        for (name, flags), (peer, appliances) in zip(ours.items(), peers.items(), strict=True):
            taken_s[name].append(run(HOUSES, *flags, repeats=1).seconds)
            taken_s[peer].append(gridlab.seconds(HOUSES, 1, appliances))
    for name, peer in product(ours, peers):
        show(f"{HOUSES:,} houses, {name}", median(taken_s[name]), peer, median(taken_s[peer]))


def main() -> None:
    against_gridlab()
    small, large = (run(houses, "one-step", "known") for houses in (10_000, 100_000))
    show("100,000 houses", large.seconds, "10,000", small.seconds)
    show("100,000 houses", large.peak_mb, "10,000", small.peak_mb, "MB")
    million = run(1_000_000, "one-step", "known", "--warmup-days", 0, repeats=1)
    print(f"A million houses for a day: {million.seconds:.0f} s and {million.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
