from dataclasses import replace

import numpy as np
import pytest

from idso_server.market.goals import Goals
from idso_server.market.market import Market
from protocol.curve import Curve
from protocol.messages import Feeder
from thermobid.series import Series

HOUR, DAY = 3600, 86_400
ALWAYS = Series.constant


def kilowatts(count):
    """That many steps of 1 kW, with cut-offs from 11 upward."""
    steps = np.arange(count)
    return Curve(np.zeros(count), steps, 11.0 + steps, np.full(count, 1000.0), np.zeros(count))


def play(market, round_, curve, other_w):
    call, outcome = market.call(round_), market.clear(round_, curve)
    market.measure(Feeder(round=round_, power_w=outcome.cleared_w + other_w))
    return call, outcome


def test_with_no_meter_a_limit_is_for_the_bidders_alone():
    assert Market(Goals(limit_w=ALWAYS(40_000)), 300).clear(0, kilowatts(100)).cleared_w == 40_000


@pytest.mark.parametrize(
    ("other_w", "status", "short_w"), [(50_000, "limited", 0), (58_000, "infeasible", 8000)]
)
def test_unresponsive_load_at_or_above_the_limit_turns_everything_off(other_w, status, short_w):
    market = Market(Goals(limit_w=ALWAYS(50_000)), 300)
    market.measure(Feeder(power_w=other_w))
    outcome = market.clear(0, kilowatts(10))
    assert (outcome.cleared_w, outcome.status, outcome.shortfall_w) == (0, status, short_w)


def test_the_margin_learned_from_a_noisy_load_keeps_nearly_every_round_under_the_limit():
    market, random, over = Market(Goals(limit_w=ALWAYS(500_000)), 300), np.random.default_rng(1), []
    for round_ in range(0, 2 * DAY, 300):
        other_w = 300_000 + 50_000 * np.sin(round_ / 14_000) + random.normal(0, 3000)
        over.append(play(market, round_, kilowatts(400), other_w)[1].cleared_w + other_w > 500_000)
    assert np.mean(over[288:]) < 0.03  # with no margin it would be about a half


@pytest.mark.parametrize("drawn_w", [0, 80_000], ids=["they obey the price", "they do not"])
def test_one_round_without_its_bids_does_not_set_the_load_swinging(drawn_w):
    market = Market(Goals(limit_w=ALWAYS(150_000)), 300)
    for round_ in (0, 300, 600):
        play(market, round_, kilowatts(80), 100_000)
    market.clear(900, kilowatts(0), absent_w=80_000)
    market.measure(Feeder(power_w=100_000 + drawn_w))
    later = [play(market, r, kilowatts(80), 100_000)[1] for r in range(1200, 3000, 300)]
    assert [outcome.cleared_w for outcome in later] == [50_000] * 6


def test_a_ramp_lets_the_load_rise_only_so_fast():
    market = Market(Goals(ramp_w=ALWAYS(10_000)), 300)
    loads = [play(market, 300 * n, kilowatts(25 if n else 1), 0)[1].cleared_w for n in range(5)]
    assert loads == [1000, 11_000, 21_000, 25_000, 25_000]


def test_when_a_limit_ends_the_load_comes_in_on_a_ramp():
    market = Market(Goals(limit_w=ALWAYS(10_000, 0, 300)), 300)
    loads = [play(market, 300 * n, kilowatts(120), 0)[1].cleared_w for n in range(4)]
    assert loads == [10_000, 12_000, 14_000, 16_000]  # a fifth of the 120 kW in an hour


def test_after_a_limit_the_usual_peak_holds_but_not_for_ever():
    market, loads = Market(Goals(limit_w=ALWAYS(50_000, DAY, DAY + HOUR)), 1800), []
    for round_ in range(0, DAY + 22 * HOUR, 1800):
        count = 60 if round_ < DAY + HOUR else 100
        alike = replace(kilowatts(count), cutoff=np.full(count, 20.0), rank=np.arange(count) / 100)
        loads.append(play(market, round_, alike, 0)[1].cleared_w)
    assert loads[48:51] == [50_000, 50_000, 56_000]
    assert loads[51:58] == pytest.approx([60_000] * 7, rel=0.04)
    assert loads[-1] == 100_000


def test_a_limit_that_never_bound_costs_little_and_only_on_its_day():
    market = Market(Goals(limit_w=ALWAYS(50_000, 0, DAY)), 1800)
    for round_ in range(0, DAY, 1800):
        play(market, round_, kilowatts(30), 0)
    assert (
        10 < play(market, DAY, kilowatts(100), 0)[1].price <= 10 + 4 * 15.5
    )  # the bids lay 15.5 above the price
    assert play(market, 2 * DAY, kilowatts(100), 0)[1].status == "free"


def rough_days(market, share, late, noise_w=4000):
    """Only a share of what is accepted is drawn. Gives the second day, and the last round."""
    random, readings, loads_w = np.random.default_rng(1), [], []
    for round_ in range(0, 2 * DAY, 300):
        outcome = market.clear(round_, kilowatts(random.choice([150, 400])))
        loads_w.append(share * outcome.cleared_w + 250_000 + 50_000 * np.sin(round_ / 13_751))
        readings.append(Feeder(round=round_, power_w=loads_w[-1] + random.normal(0, noise_w)))
        if len(readings) > late:
            market.measure(readings.pop(0))
    return np.array(loads_w[288:]), outcome


@pytest.mark.parametrize(("share", "late"), [(0.8, 0), (1.15, 2)])
def test_it_learns_how_much_follows_through_a_noisy_and_late_meter(share, late):
    loads_w, last = rough_days(
        Market(Goals(limit_w=ALWAYS(500_000)), 300, forecasts=False), share, late
    )
    assert last.compliance == pytest.approx(share, abs=0.02)
    assert np.mean(loads_w > 505_000) < 0.01
    assert np.quantile(loads_w, 0.75) > 480_000  # and the margin wastes little


def test_an_export_limit_lowers_the_price_until_enough_load_runs():
    market = Market(Goals(price=50, export_limit_w=ALWAYS(20_000)), 300)
    market.measure(Feeder(power_w=-26_000))
    outcome = market.clear(0, kilowatts(10))
    assert (outcome.cleared_w, outcome.price) == (6000, 15)


def test_a_real_time_price_is_never_seen_before_its_time():
    spiky = Series.regular(0, 300, np.array([3.0, 3, 90, 3]))
    market = Market(Goals(prices=spiky), 300)
    calls = [play(market, 300 * n, kilowatts(1), 0)[0] for n in range(3)]
    assert max(calls[2].forecast.price) == 3


@pytest.mark.parametrize("step_w", [-3000, 3000])
@pytest.mark.parametrize("flicker_w", [-73, 73])
def test_a_step_after_a_quiet_spell_is_not_magnified_into_an_overload(step_w, flicker_w):
    market, curve = Market(Goals(limit_w=ALWAYS(100_000)), 300), kilowatts(100)
    loads_w = [46_000, 46_000 + flicker_w, *[46_000 + step_w] * 4]
    cleared_w = [play(market, 300 * n, curve, w)[1].cleared_w for n, w in enumerate(loads_w)]
    for bidders_w, other_w in zip(cleared_w[1:], loads_w[1:], strict=True):
        assert bidders_w + other_w == pytest.approx(100_000, abs=3 * abs(step_w))


def test_a_tariff_is_its_own_forecast():
    tariff = Series.regular(0, HOUR, np.array([8.0, 40] * 12))
    forecast = Market(Goals(prices=tariff, forecast_prices=tariff), 300).call(0).forecast
    assert forecast.price[:24] == [8] * 12 + [40] * 12


def test_new_weather_reaches_the_next_call():
    market = Market(Goals(), 300)
    market.outdoor_c, market.sun_w_m2 = ALWAYS(31), ALWAYS(640, 0, 600)
    call = market.call(0)
    assert (call.outdoor_c, call.forecast.sun_w_m2) == (31, [640, 640])


@pytest.mark.parametrize(("today_c", "warned"), [(36, True), (24, False)])
def test_congestion_is_foreseen_on_a_day_hotter_than_one_that_just_fitted(today_c, warned):
    weather = Series.regular(0, DAY, np.array([30.0, today_c, today_c]))
    market = Market(Goals(limit_w=ALWAYS(100_000)), 300, weather)
    for round_ in range(0, DAY + 8 * HOUR, 300):
        afternoon = 14 <= round_ % DAY / HOUR < 18
        call, _ = play(market, round_, kilowatts(95 if afternoon else 30), 0)
    hourly = call.forecast.price[::12]  # from 07:55
    assert hourly[:5] == [10] * 5
    assert (hourly[7] > 20) is warned


def test_the_forecast_does_not_depend_on_the_order_of_the_bidders():
    curve = kilowatts(900)
    shuffled = replace(curve, cutoff=np.random.default_rng(1).permutation(curve.cutoff))
    forecasts = []
    for bids in (curve, shuffled):
        market = Market(Goals(limit_w=ALWAYS(800_000, DAY)), 1800)
        calls = [play(market, round_, bids, 0)[0] for round_ in range(0, DAY, 1800)]
        forecasts.append(calls[-1].forecast.price)
    assert forecasts[0] == forecasts[1]
    assert 10 < forecasts[0][-1] != forecasts[0][3]
