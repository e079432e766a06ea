"""Each rule of the two auctions, on cases that can be worked out by hand."""

from itertools import groupby, product

import numpy as np
import pytest
from pytest import approx

from sim_devices.wholesale.grids.grid import Demand
from sim_devices.wholesale.iso.day_ahead import clear_day, state_after
from sim_devices.wholesale.iso.real_time import RealTime
from tests.sim_devices.wholesale.cases import Unit, case_text, cleared, grid_of, profile, section

BACKUP = Unit(90, most=1000)


def hours_on(day, unit=0):
    return np.flatnonzero(day.on[:, unit]).tolist()


def test_quadratic_costs_share_the_load_at_one_marginal_cost(tmp_path):
    day = cleared(tmp_path, [Unit(10, 500, c=0.05), Unit(16, 500, c=0.1)], [300])
    assert day.output_mw[0] == approx([220, 80], abs=0.02)  # 10 + 22 = 16 + 16
    assert day.lmp[0] == approx([32, 32], abs=0.002)


def test_a_ramp_holds_a_unit_back_and_a_dear_one_sets_the_price(tmp_path):
    day = cleared(tmp_path, [Unit(10, output=20, state=5, ramp_an_hour=30), BACKUP], [95])
    assert day.output_mw[:4, 0] == approx([50, 80, 95, 95])
    assert day.lmp[:4, 0] == approx([90, 90, 10, 10])


def test_a_unit_starts_and_stops_within_its_limits(tmp_path):
    unit = Unit(10, least=20, start_limit=30, stop_limit=40)
    day = cleared(tmp_path, [unit, BACKUP], [0, 90, 90, 90, 0])
    assert day.output_mw[:5, 0] == approx([0, 30, 90, 40, 0])


@pytest.mark.parametrize(("min_up", "hours"), [(2, [1, 2]), (3, [])])
def test_a_unit_starts_only_if_it_can_serve_its_minimum_up_time(tmp_path, min_up, hours):
    day = cleared(tmp_path, [Unit(10, least=50, min_up=min_up), BACKUP], [0, 60, 60, 0])
    assert hours_on(day) == hours


def test_a_unit_rests_for_its_minimum_down_time_counting_from_before_the_day(tmp_path):
    unit = Unit(10, least=50, min_down=3, state=-1)
    day = cleared(tmp_path, [unit, BACKUP], [90, 90, 90, 90, 90, 90, 0, 60])
    assert hours_on(day) == [2, 3, 4, 5, *range(9, 24)]


@pytest.mark.parametrize(("cold", "starts"), [(4700, True), (4900, False)])
def test_a_unit_starts_only_if_it_saves_its_start_up_cost(tmp_path, cold, starts):
    day = cleared(tmp_path, [Unit(10, least=50, cold=cold), BACKUP], [60, 0])  # saves 4,800
    assert day.on[0, 0] == starts


@pytest.mark.parametrize(("off_h", "restarts"), [(2, True), (3, False)])
def test_a_start_is_cheap_only_while_the_unit_is_hot(tmp_path, off_h, restarts):
    unit = Unit(10, least=50, cold_after=3, cold=9000, hot=100, state=9, output=60)
    day = cleared(tmp_path, [unit, BACKUP], [60, *[0] * off_h, 60, 0])
    assert day.on[1 + off_h, 0] == restarts


def test_system_reserve_commits_a_unit_that_energy_does_not_need(tmp_path):
    units = [Unit(10), Unit(50, a=200)]
    day = cleared(tmp_path, units, [85, 95], section("ReservePercent", [(0, 0.1, 0, 0)]))
    assert day.on[:2, 1].tolist() == [False, True]
    assert day.output_mw[1] == approx([95, 0])


def test_downward_reserve_keeps_out_a_unit_that_could_not_back_off(tmp_path):
    reserve = section("ReservePercent", [(0.5, 0, 0, 0)])
    day = cleared(tmp_path, [Unit(80, 200, least=70), BACKUP], [150, 80], reserve)
    assert hours_on(day) == [0]


def test_zonal_reserve_must_stand_in_its_zone(tmp_path):
    units, loads = [Unit(10, 900), Unit(50, a=200, bus=2)], {2: [100]}
    assert not hours_on(cleared(tmp_path, units, loads), 1)
    zone = section("ZoneData", [("East", 2, 0, 0.2, 0, 0)])
    assert len(hours_on(cleared(tmp_path, units, loads, zone), 1)) == 24


def test_wind_is_used_first_and_curtailed_at_a_price_of_zero(tmp_path):
    day = cleared(tmp_path, [BACKUP], [50], profile("NDGData", {2: [30, 80]}))
    assert day.wind_mw[:2, 1] == approx([30, 50])
    assert day.lmp[:2, 0] == approx([90, 0])


def test_price_sensitive_load_buys_the_steps_that_are_worth_the_price(tmp_path):
    bid = section("LSEDataPriceSensitiveDemand", [("P", 1, 2, 0, 0, 50, 0.5, 40, 4)])
    day = cleared(tmp_path, [Unit(30)], [10], "PriceSensitiveDemandFlag 1\n" + bid)
    assert day.bought_mw == approx([10, 10, 0, 0])  # worth 45, 35, 25 and 15


def test_output_with_nowhere_to_go_is_priced_at_minus_the_penalty(tmp_path):
    stuck = Unit(10, least=50, state=1, min_up=2, output=50)
    day = cleared(tmp_path, [stuck], [20, 60], "BalPenNeg 700\n")
    assert (day.lmp[0, 0], day.shortage_mw[0].sum()) == approx((-700, -30))


def test_minimum_times_carry_over_midnight(tmp_path):
    grid = grid_of(tmp_path, case_text([Unit(10, least=50, min_down=5), BACKUP], [60] * 22 + [0]))
    state = state_after(clear_day(grid, grid.demand, grid.state), grid.state)
    assert state.for_h.tolist() == [2, 24]
    assert hours_on(clear_day(grid, grid.demand, state))[0] == 3


def cost_of(units, loads, schedule):
    """By merit order, or None if a minimum time is broken."""
    total = 0
    for unit, on in zip(units, schedule, strict=True):
        spells = [(is_on, len(list(run))) for is_on, run in groupby([False] * 24 + list(on))]
        for is_on, hours in spells[:-1]:
            if hours < (unit.min_up if is_on else unit.min_down):
                return None
            total += unit.stop if is_on else unit.hot if hours < unit.cold_after else unit.cold
    for load, on in zip(loads, np.transpose(schedule), strict=True):
        running = sorted(np.array(units)[on], key=lambda unit: unit.b)
        left = load - sum(unit.least for unit in running)
        for unit in running:
            more = np.clip(left, 0, unit.most - unit.least)
            total, left = total + unit.a + unit.b * (unit.least + more), left - more
        total += BACKUP.b * left if left > 0 else -5000 * left
    return total


@pytest.mark.parametrize("seed", range(4))
def test_commitment_costs_no_more_than_the_best_of_every_schedule(tmp_path, seed):
    draw = np.random.default_rng(seed).integers
    times = [{name: draw(1, 4) for name in ("min_up", "min_down", "cold_after")} for _ in "ab"]
    units = [
        Unit(draw(10, 60), least=draw(10, 40), a=draw(900), cold=900, hot=200, stop=50, **hours)
        for hours in times
    ]
    loads = draw(0, 190, 5).tolist()
    grid = grid_of(tmp_path, case_text([*units, BACKUP], loads))
    day = clear_day(grid, grid.demand.during(np.arange(5)), grid.state)
    every = product(product([False, True], repeat=5), repeat=2)
    costs = [cost_of(units, loads, schedule) for schedule in every]
    assert cost_of(units, loads, day.on.T[:2]) == approx(min(filter(None, costs)), rel=1e-3)


def test_real_time_ramps_by_the_interval_and_comes_down_before_a_stop(tmp_path):
    unit = Unit(10, least=10, ramp_an_hour=120, start_limit=30, stop_limit=20)
    grid = grid_of(tmp_path, case_text([unit, BACKUP], [0]))
    market = RealTime(grid, (), 0.25, np.zeros(0, int))
    demand = Demand(np.array([[200.0, 0]]), np.zeros((1, 2)))
    output_mw = [
        market.clear(demand, np.array([0 < n < 9, True]), np.array([(8 - n) / 4, np.inf])).output_mw
        for n in range(10)
    ]
    assert np.array(output_mw)[:, 0, 0] == approx([0, 30, 60, 90, 100, 100, 80, 50, 20, 0])
