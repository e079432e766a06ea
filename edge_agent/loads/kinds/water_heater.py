"""An electric water heater, which stores heat above the set point of an ordinary one."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from edge_agent.control.values import PerDevice
from edge_agent.loads.load import Load, Span, Step
from edge_agent.loads.prospect import Prospect
from edge_agent.loads.worth import Trade, worth
from protocol.arrays import Floats
from protocol.units import DAY_S, kwh, parse_temperature

WATER_KWH_PER_LITRE_K = 4186 / 3.6e6
ROOM_C = 20.0
BAND_K = 4.0
"""Between an ordinary thermostat's start and its stop."""
QUIET_DAY, BUSY_DAY = 0.3, 3.0
"""As multiples of the usual draw."""
NEAR_H = 4
MIN_SWITCH_S = 60
HYGIENE_C = 60.0
HYGIENE_HOLD_S = 1800
HYGIENE_EVERY_S = 7 * DAY_S

TankTemperature = Annotated[float, BeforeValidator(lambda typed: parse_temperature(typed, 45, 80))]


def check_range(min_c: float, max_c: float) -> None:
    if max_c < min_c + BAND_K:
        raise ValueError(f"max must be at least {BAND_K:g} °C above min")


@dataclass(frozen=True)
class Tank:
    litres: PerDevice = 190.0
    element_w: PerDevice = 4500.0
    loss_w_per_k: PerDevice = 1.8
    min_c: float = 50.0
    """Below this the element runs at any price."""
    max_c: float = 60.0
    """Hotter water scalds, unless a mixing valve tempers it."""
    usual_kwh_per_day: PerDevice = 7.0
    own_thermostat: bool = False
    """A thermostat in series takes over if the sensor fails. With none, the element goes off."""

    @property
    def kwh_per_k(self) -> PerDevice:
        return self.litres * WATER_KWH_PER_LITRE_K


class WaterHeater(Load):
    turn = 1

    def __init__(self, tank: Tank, size: int, now_s: float) -> None:
        super().__init__(size, now_s)
        self.tank = tank
        self.smallest_w = tank.element_w
        self.water_c: Floats = np.full(size, np.nan)
        self.hygiene_due_s: Floats = np.full(size, now_s + DAY_S)
        """A new guard cannot know when the last cycle was."""
        self._hot_since_s: Floats = np.full(size, np.inf)

    def sense(self, now_s: float, water_c: Floats) -> None:
        self.water_c = water_c
        hot = water_c >= HYGIENE_C
        self._hot_since_s = np.where(hot, np.minimum(self._hot_since_s, now_s), np.inf)
        self.hygiene_due_s[now_s - self._hot_since_s >= HYGIENE_HOLD_S] = now_s + HYGIENE_EVERY_S

    def span(self, at_s: float, hold_s: float) -> Span:
        tank, water_c, on = self.tank, self.water_c, self.power_w > 0
        rise_k = kwh(1.0, hold_s) * tank.element_w / tank.kwh_per_k
        locked = at_s - self.switched_s < MIN_SWITCH_S
        cleans = (at_s >= self.hygiene_due_s) & (water_c < HYGIENE_C + BAND_K / 2)
        # Every comparison with NaN is false, so a blind heater has no room.
        has_room = water_c + rise_k <= tank.max_c
        # Never colder than a plain thermostat that stops at `min_c`, and could overshoot by this.
        cool = water_c < tank.min_c + rise_k * has_room
        needed = cool | cleans | (np.isnan(water_c) & tank.own_thermostat)
        may = (needed | has_room) & (on | ~locked)
        must = may & (needed | locked)
        return Span(np.where(must, tank.element_w, 0.0), np.where(may, tank.element_w, 0.0))

    def steps(self, span: Span, prospect: Prospect) -> list[Step]:
        """Prepare for a busy day, but since that is only a chance, not at the dearest price."""
        dearest = prospect.price[:, prospect.ends_h <= NEAR_H].max(axis=1)
        gamble = (dearest + self._worth(prospect, QUIET_DAY)) / 2
        cutoff = np.minimum(self._worth(prospect, BUSY_DAY), gamble)
        return [Step(cutoff, span.most_w - span.least_w)]

    def ordinary(self, rest_w: Floats) -> Floats:
        calls = self.water_c < self.tank.min_c + BAND_K * (self.power_w > 0)
        return np.where(calls, self.tank.element_w, 0.0)

    def _worth(self, prospect: Prospect, demand: float) -> Floats:
        """Heat leaks away, so a later kWh counts for more than one that is stored now."""
        tank, lengths_h = self.tank, prospect.lengths_h
        kwh_per_k, element_kw = self.column(tank.kwh_per_k), self.column(tank.element_w) / 1000
        draw_kw = demand * self.column(tank.usual_kwh_per_day) / 24
        growth = np.exp(self.column(tank.loss_w_per_k) / 1000 / kwh_per_k * prospect.ends_h)

        # The step's worth is that of its middle kWh.
        stored_kwh = kwh_per_k * (self.column(self.water_c) - ROOM_C)
        stored_kwh += (element_kw / 2 - draw_kw) * prospect.interval_h
        left_kwh = stored_kwh - (draw_kw * lengths_h * growth).cumsum(axis=1)
        least_c = tank.min_c + element_kw * prospect.interval_h / kwh_per_k
        return worth(
            Trade(prospect.price / growth, element_kw * lengths_h * growth),
            least_kwh=kwh_per_k * (least_c - ROOM_C) * growth - left_kwh,
            most_kwh=kwh_per_k * (tank.max_c - ROOM_C) * growth - left_kwh,
        )
