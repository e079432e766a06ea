import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, pvsystem, solarposition, temperature

from sim_devices.homes.kinds import battery, car, solar, water_heater
from tests.sim_devices.homes.street import WEATHER, model_of


def tanks_at(water_c):
    tanks = model_of(water_heater, 20)
    tanks.stored_kwh = water_c * tanks.tank.kwh_per_k
    return tanks


def test_an_idle_tank_cools_by_newtons_law():
    tanks = tanks_at(60)
    for _ in range(24 * 60):
        tanks.advance(np.zeros(20), 60)
    lasts_s = tanks.tank.litres * 4186 / tanks.tank.loss_w_per_k
    assert tanks.water_c == pytest.approx(20 + 40 * np.exp(-86_400 / lasts_s), abs=0.01)


@pytest.mark.parametrize(("water_c", "tap_c"), [(60, 40), (30, 30)])
def test_a_draw_takes_the_heat_that_reaches_the_tap(water_c, tap_c):
    tanks = tanks_at(water_c)
    tanks.advance(np.full(20, 10.0), 0)
    assert tanks.water_c == pytest.approx(water_c - 10 * (tap_c - 15) / tanks.tank.litres)


def test_households_use_the_hot_water_that_their_heaters_expect():
    tanks = model_of(water_heater, 300, days=1)
    for now_s in tanks.owners.calendar.reported:
        tanks.stored_kwh = 60 * tanks.tank.kwh_per_k
        tanks.run(now_s, 300)
    # 0.7 showers of 8 minutes at 7.6 l/min, and 35 l more, all warmed by 25 K.
    each_kwh = (0.7 * 8 * 7.6 + 35) * 25 * 4.186 / 3600
    assert tanks.used_kwh.sum() / tanks.people.sum() == pytest.approx(each_kwh, rel=0.08)
    assert tanks.tank.usual_kwh_per_day / tanks.people == pytest.approx(each_kwh)


@pytest.mark.parametrize("kind", [water_heater, car])
def test_draws_and_trips_follow_the_seed_and_not_the_control(kind):
    def used_when(seed, power_w):
        model, used_kwh = model_of(kind, 10, days=1, seed=seed), []
        model.load.power_w += power_w
        for now_s in model.owners.calendar.rounds:
            model.run(now_s, 300)
            used_kwh.append(model.used_kwh.copy())
        return (np.diff(used_kwh, axis=0) > 0)[:200].tolist()

    assert used_when(1, 300) == used_when(1, 600) != used_when(2, 300)


def test_a_car_that_is_never_charged_is_counted_as_short():
    cars = model_of(car, 10, days=1)
    for now_s in cars.owners.calendar.rounds:
        cars.run(now_s, 300)
    assert set(cars.findings(None).figures.values()) == {10}


def test_a_battery_gives_back_its_round_trip_and_no_more():
    packs = model_of(battery, 1, capacity_kwh=9, round_trip=0.81)
    packs.stored_kwh[:] = 0
    drawn_w = []
    for power_w in (5000, -5000):
        packs.load.power_w[:] = power_w
        drawn_w.append(packs.run(0, 3 * 3600)[0])
    assert 3 * np.array(drawn_w) == pytest.approx([10_000, -8100])


def test_panels_agree_with_pvlib_through_a_day():
    panels = model_of(solar, 1)
    times_s = np.array(panels.owners.calendar.reported[:288:6], float)
    ours_w = [panels.sense(time_s) or panels.available_w[0] for time_s in times_s]

    sky, place = WEATHER.sample(times_s), WEATHER.place
    times = pd.to_datetime(times_s, unit="s", utc=True)
    sun = solarposition.get_solarposition(times, place.latitude, place.longitude)
    zenith, dni = sun.zenith.to_numpy(), sky.dni_w_m2 * (sun.zenith.to_numpy() < 90)
    ghi = dni * np.cos(np.radians(zenith)) + sky.dhi_w_m2
    facing = (25, np.degrees(panels.azimuth[0]))
    light = irradiance.get_total_irradiance(
        *facing, zenith, sun.azimuth.to_numpy(), dni, ghi, sky.dhi_w_m2, albedo=0.2
    )["poa_global"]
    cell_c = temperature.ross(light, sky.outdoor_c, noct=45)
    theirs_w = pvsystem.pvwatts_dc(light, cell_c, panels.rated_w[0], -0.0037) * 0.86 * 0.96
    assert max(ours_w) > 0.5 * panels.rated_w[0]
    assert ours_w == pytest.approx(theirs_w, abs=5)
