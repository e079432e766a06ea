"""Each bidder against a linear program that knows every price, draw and trip in advance.

The program starts where the bidder did, ends no emptier, and may run at any part of full power.
"""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from sim_devices.homes.kinds import battery, car, solar, water_heater
from tests.sim_devices.homes.street import by_local_hour, lived, model_of

STEP_H = 1 / 12
SIZE = 8
GRID_C = np.arange(35, 73, 0.1)
TARIFFS = {
    "two rates": by_local_hour((0, 8), (16, 40), (20, 8)),
    "three rates": by_local_hour((0, 6), (7, 11), (15, 28), (20, 11), (23, 6)),
}
each_tariff = pytest.mark.parametrize(
    "tariff",
    [pytest.param(TARIFFS["two rates"], marks=pytest.mark.soak), TARIFFS["three rates"]],
    ids=TARIFFS,
)


def least_cost(cents, stored, used, low, high, buy_kw, sell_kw=0, keeps=1, one_way=1, wear=0):
    """level' = keeps × level + one_way × bought − sold / one_way − used."""
    steps = len(cents)
    same, ones = sparse.eye(steps), np.ones(steps)
    low = low * ones
    low[-1] = stored[-1] - 1e-3
    found = linprog(
        np.r_[cents, wear - cents, 0 * ones],
        A_eq=sparse.hstack(
            [-one_way * same, same / one_way, same - keeps * sparse.eye(steps, k=-1)]
        ),
        b_eq=np.r_[keeps * stored[0], np.zeros(steps - 1)] - used,
        bounds=np.c_[
            np.r_[0 * ones, 0 * ones, low],
            np.r_[buy_kw * STEP_H * ones, sell_kw * STEP_H * ones, high * ones],
        ],
    )
    assert found.success
    return found.fun


def check(days, cost, optimum, luck=0.001):
    excess = (cost - optimum) / abs(optimum)
    print(f"{cost:.0f} cents against {optimum:.0f}: {excess:+.1%}")
    assert -luck < excess < 0.1
    accounted_kwh = np.diff(days.stored_kwh, axis=0) + days.used_kwh + days.lost_kwh
    np.testing.assert_allclose(days.drawn_kwh, accounted_kwh, atol=1e-9)


def foreseeing_cost(tanks, days):
    cost = 0
    for each in range(tanks.owners.size):
        kwh_per_k = tanks.tank.litres[each] * 4.186 / 3600
        above_room = days.stored_kwh[:, each] - 20 * kwh_per_k
        cost += least_cost(
            days.cents,
            above_room,
            days.used_kwh[:, each],
            low=np.minimum((55 - 20) * kwh_per_k + 4.5 * STEP_H, above_room[1:] - 1e-3),
            high=(70 - 20) * kwh_per_k,
            buy_kw=4.5,
            keeps=np.exp(-tanks.tank.loss_w_per_k[each] / 1000 * STEP_H / kwh_per_k),
        )
    return cost


def best_policy(people, litres, loss_w_per_k, hours, cents):
    """Whether to heat, at each time and temperature, by stochastic dynamic programming."""
    rise_k = 4.5 * STEP_H / (litres * 4.186 / 3600)
    leak_k = (GRID_C - 20) * loss_w_per_k * 300 / (litres * 4186)
    drops_k = np.array([0, 5, 7.6 * 5.3, 7.6 * 8, 7.6 * 10.7])[:, None] * 25 / litres
    after_c = GRID_C - leak_k - drops_k + rise_k * np.array([0, 1])[:, None, None]
    forbidden = np.array([55 + rise_k > GRID_C, 70 - rise_k < GRID_C])
    cost, policy = -cents.min() * 4.5 * STEP_H * GRID_C / rise_k, []
    for hour, price in zip(hours[::-1], cents[::-1], strict=True):
        days = people * STEP_H * water_heater.BY_HOUR[hour] / water_heater.BY_HOUR.sum()
        chances = np.array([1 - 7.7 * days, 7 * days, *[0.7 * days / 3] * 3])
        either = chances @ np.interp(after_c, GRID_C, cost) + [[0], [price * 4.5 * STEP_H]]
        either[forbidden] = np.inf
        cost = either.min(axis=0)
        policy.append(either.argmin(axis=0))
    return policy[::-1]


def best_blind_cost(tanks, tariff, days):
    """The same draws under that policy, with any heat left over valued at the lowest price."""
    calendar, tank = tanks.owners.calendar, tanks.tank
    times_s = np.arange(calendar.reported.start, calendar.reported.stop + 43_200, 300)
    hours, cents = (times_s // 3600 - 5) % 24, tariff(times_s)
    homes = list(zip(tanks.people, tank.litres, tank.loss_w_per_k, strict=True))
    policies = {home: best_policy(*home, hours, cents) for home in set(homes)}
    for now_s in range(calendar.rounds.start, calendar.reported.start, 300):
        tanks.run(now_s, 300)
    tanks.stored_kwh, cost = days.stored_kwh[0].copy(), 0
    for step, now_s in enumerate(calendar.reported):
        levels = GRID_C[:-1].searchsorted(tanks.water_c)
        heats = [policies[home][step][level] for home, level in zip(homes, levels, strict=True)]
        tanks.load.power_w = 4500.0 * np.array(heats)
        cost += cents[step] * tanks.run(now_s, 300).sum() / 12_000
    return cost + cents.min() * (days.stored_kwh[-1] - tanks.stored_kwh).sum()


@each_tariff
def test_water_heaters_conserve_energy_and_cost_within_10_percent_of_the_optimum(tariff):
    """No controller can know the showers to come, so the optimum knows only their odds."""
    days = lived(tanks := model_of(water_heater, SIZE), tariff)
    cost = (days.cents @ days.drawn_kwh).sum()
    check(days, cost, best_blind_cost(model_of(water_heater, SIZE), tariff, days), luck=0.03)
    assert 1 < cost / foreseeing_cost(tanks, days) < (1.1 if len(set(days.cents)) == 2 else 1.15)


@pytest.mark.soak
@each_tariff
def test_a_hundred_water_heaters_against_both_optima(tariff):
    days = lived(tanks := model_of(water_heater, 100), tariff)
    cost = (days.cents @ days.drawn_kwh).sum()
    check(days, cost, best_blind_cost(model_of(water_heater, 100), tariff, days))
    print(f"{cost / foreseeing_cost(tanks, days) - 1:+.1%} against perfect foresight")


@each_tariff
def test_cars_conserve_energy_and_cost_within_10_percent_of_the_optimum(tariff):
    days, optimum = lived(model_of(car, SIZE, days=1), tariff), 0
    for stored, used, at_home in zip(
        days.stored_kwh.T, days.used_kwh.T, days.at_home.T, strict=True
    ):
        full_on_leaving = np.where(used > 0, 50 - used - 1e-6, 0)
        optimum += least_cost(
            days.cents, stored, used, full_on_leaving, 50, 7.2 * at_home, one_way=0.9
        )
    check(days, (days.cents @ days.drawn_kwh).sum(), optimum)


@each_tariff
def test_batteries_conserve_energy_and_earn_within_10_percent_of_the_optimum(tariff):
    days = lived(model_of(battery, SIZE, days=1), tariff)
    optimum = sum(
        least_cost(days.cents, stored, 0, 2.7, 13.5, 5, 5, one_way=0.9**0.5, wear=3)
        for stored in days.stored_kwh.T
    )
    wear = -3 * days.drawn_kwh.clip(max=0).sum()
    check(days, (days.cents @ days.drawn_kwh).sum() + wear, optimum)


def test_waiting_cars_do_not_start_as_one_when_a_cheap_tariff_begins():
    days = lived(model_of(car, 200, days=1), TARIFFS["three rates"])
    charging = (days.drawn_kwh > 0).mean(axis=1)
    assert charging[23 * 12] < 0.05 < charging.max() < 0.4


def test_solar_conserves_energy_and_earns_all_that_a_tariff_with_a_negative_noon_allows():
    days = lived(model_of(solar, SIZE, days=1), by_local_hour((0, 8), (11, -3), (14, 8), (16, 40)))
    optimum = (days.cents.clip(0) @ days.used_kwh).sum()
    check(days, cost := (days.cents @ days.drawn_kwh).sum(), optimum)
    assert cost == pytest.approx(optimum)
