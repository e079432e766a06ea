"""Small AMES cases, written from a few numbers."""

from dataclasses import dataclass

from sim_devices.wholesale.grids import read_grid
from sim_devices.wholesale.iso.day_ahead import clear_day
from tests.support import ROOT

THREE_BUS = ROOT / "examples" / "wholesale" / "three-bus.m"


@dataclass
class Unit:
    b: float
    most: float = 100
    least: float = 0
    a: float = 0
    c: float = 0
    bus: int = 1
    cold_after: int = 0
    cold: float = 0
    hot: float = 0
    stop: float = 0
    output: float = 0
    state: int = -24
    min_up: int = 0
    min_down: int = 0
    ramp_an_hour: float = 0
    start_limit: float = 0
    stop_limit: float = 0


def section(name, rows):
    return "\n".join([f"#{name}Start", *(" ".join(map(str, row)) for row in rows), f"#{name}End\n"])


def profile(name, by_bus):
    """The last value of each list holds for the rest of the day."""
    days = {bus: [*mw, *[mw[-1]] * (24 - len(mw))] for bus, mw in by_bus.items()}
    rows = [(f"P{bus}", bus, bus, *days[bus][h : h + 8]) for h in (0, 8, 16) for bus in days]
    return section(name, rows)


def case_text(units, loads, more=""):
    """Two buses, joined by a line of 1,000 MW."""
    named = [(f"G{number}", unit) for number, unit in enumerate(units, 1)]

    def limits(u):
        return [mw / 60 for mw in (u.ramp_an_hour, u.ramp_an_hour, u.start_limit, u.stop_limit)]

    return (
        "NumberOfBuses 2\n"
        + section("LineData", [("L", 1, 2, 1000, 10)])
        + section(
            "GenData", [(n, 1, u.bus, 0, u.a, u.b, u.c, 10, u.least, u.most, 0) for n, u in named]
        )
        + section("GenCost", [(n, u.cold_after, u.cold, u.hot, u.stop) for n, u in named])
        + section(
            "ScucInputData",
            [(n, u.output, u.state, u.min_up, u.min_down, *limits(u)) for n, u in named],
        )
        + profile("LSEDataFixedDemand", loads if isinstance(loads, dict) else {1: loads})
        + more
    )


def grid_of(folder, text):
    (folder / "case").write_text(text)
    return read_grid(folder / "case")


def cleared(folder, units, loads, more=""):
    grid = grid_of(folder, case_text(units, loads, more))
    return clear_day(grid, grid.demand, grid.state)
