"""Joins the steering controller to a thermostat that switches the unit itself."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel, FiniteFloat

from edge_agent.control.steering.controller import Steering, SteeringController, Wall
from edge_agent.control.values import COOL, HEAT, OFF, Comfort
from edge_agent.devices.alarms import Alarm
from edge_agent.devices.device import Now, Status
from edge_agent.devices.hvac.config import Unit
from edge_agent.devices.hvac.reasons import Offer
from edge_agent.devices.hvac.room import Thermometer, gauges_of
from edge_agent.devices.hvac.thermostat import Thermostat
from edge_agent.devices.premises import Premises
from edge_agent.devices.steering.dial import ACTIONS, Dial
from edge_agent.devices.wiring.gauge import Gauge

MISSES_FOR_AN_ALARM = 3
RUNS_ABOVE_W = 150
"""More than an indoor fan and a crankcase heater draw."""
_WAYS = {"heating": HEAT, "cooling": COOL, "preheating": HEAT, "defrosting": HEAT}


class _KeptKnob(BaseModel):
    value: FiniteFloat
    home: FiniteFloat | None = None


class _KeptSteering(BaseModel):
    knobs: dict[str, _KeptKnob] = {}
    response: list[float] = []
    hands_off_s: FiniteFloat = 0
    refusal: str | None = None
    writes_ago_s: list[FiniteFloat] = []


class SteeredThermostat(Thermostat):
    controller: SteeringController
    switches_itself = True

    def __init__(
        self,
        unit: Unit,
        premises: Premises,
        sensor: Thermometer,
        dial: Dial,
        steering: Steering,
        *,
        action: Gauge | None,
        running: Gauge | None,
    ) -> None:
        super().__init__(unit, premises, sensor, partial(SteeringController, steering))
        self.dial, self._action, self._runs = dial, action, running
        self._own_sensor = gauges_of(sensor)[0]
        self._kept_knobs: object = None
        premises.alarms.sources.append(self._troubles)

    @property
    def duty(self) -> float:
        return self.running * float(self.controller.share[0])

    def tick(self, now: Now) -> None:
        controller, dial = self.controller, self.dial
        dial.look(now)
        comfort = dial.comfort(now, self.sensor.value)
        self._sense(now, replace(comfort, mode=dial.mode or "off"))
        way = int(controller.direction[0])
        controller.watch(now.s, self._wall(now, comfort, way))

        if write := dial.next_write(now.s, comfort, way if dial.is_free(now.s) else None):
            if write.is_asked_for or controller.quota.allows(now.s)[0]:
                controller.quota.spend(now.s, np.ones(1, bool))
                write.knob.turn(now.s, write.value)
        elif not dial.is_busy and not math.isnan(set_c := float(controller.steer(now.s)[0])):
            dial.set_points[way].turn(now.s, set_c)
        dial.note_homes(comfort)
        # After a kill, a set point that was not saved would pass for the resident's own.
        if self._knobs != self._kept_knobs:
            self._premises.unsaved = True

    def make_safe(self, now: Now) -> None:
        self.dial.give_back()

    def status(self, now: Now) -> list[Status]:
        (status,), shown = super().status(now), self._premises.resident.wishes.shown
        set_c = sorted({knob.value for knob in self.dial.in_use.values() if knob.value > 0})
        rows = {"Its set point": " to ".join(map(shown, set_c))} if set_c else {}
        return [replace(status, rows={**status.rows, **rows})]

    def dump(self) -> dict[str, Any]:
        now_s, self._kept_knobs = self._premises.clock.monotonic_s(), self._knobs
        steering = {
            "knobs": self._knobs,
            "response": self.controller.response.dump(),
            "hands_off_s": max(self.dial.hands_off_until_s - now_s, 0),
            "refusal": self.dial.refusal,
            "writes_ago_s": self.controller.quota.dump(now_s),
        }
        return super().dump() | {"steering": steering}

    def load(self, kept: Mapping[str, Any]) -> None:
        state = _KeptSteering.model_validate(kept.get("steering", {}))
        super().load(kept)
        now_s = self._premises.clock.monotonic_s()
        self.controller.response.load(state.response)
        self.controller.quota.load(now_s, state.writes_ago_s)
        self.dial.hands_off_until_s = now_s + state.hands_off_s
        self.dial.refusal = state.refusal
        for name, knob in self.dial.knobs.items():
            if was := state.knobs.get(name):
                knob.value, knob.home = was.value, was.home or math.nan

    @property
    def _knobs(self) -> dict[str, dict[str, float | None]]:
        return {
            name: {"value": knob.value, "home": None if math.isnan(knob.home) else knob.home}
            for name, knob in self.dial.knobs.items()
            if not math.isnan(knob.value)
        }

    def _wall(self, now: Now, comfort: Comfort, way: int) -> Wall:
        dial, power_w = self.dial, self._meter.power.value if self._meter else math.nan
        running = self._running(way, power_w)
        return Wall(
            indoor_c=np.array([self._own_sensor.value]),
            set_c=np.array([dial.set_points[way].value]),
            home_c=np.array([dial.home_c(comfort, way)]),
            running=None if running is None else np.array([running], np.int8),
            power_w=power_w if power_w > RUNS_ABOVE_W else math.nan,
            free=dial.is_free(now.s) and not math.isnan(self._own_sensor.value),
            span_c=dial.span_c(way),
        )

    def _running(self, way: int, power_w: float) -> int | None:
        """By the best witness that there is. Many inverters report "cooling" while they idle."""
        if math.isnan(self._own_sensor.value):  # the others would show its last words for ever
            return None
        told = None
        if self._action and not math.isnan(self._action.value):
            told = _WAYS.get(ACTIONS[int(self._action.value)], OFF)
        elif self._runs and not math.isnan(self._runs.value):
            told = way * (self._runs.value > 0)
        is_vague = told is None or (told != OFF and self.controller.response.modulates[0])
        if is_vague and not math.isnan(power_w):
            return (told or way) * (power_w > RUNS_ABOVE_W)
        return told

    def _why(self, now: Now, offer: Offer | None) -> str:
        dial, controller = self.dial, self.controller
        left_min = (dial.hands_off_until_s - now.s) / 60
        reasons = [
            (math.isnan(self._own_sensor.value), "It gives no reading, so it works on its own."),
            (dial.refusal, f"It is left as it was set by hand, since {dial.refusal}."),
            (dial.mode == "off", "It is switched off."),
            (left_min > 0, f"It was set by hand, and is left alone for {left_min:.0f} min more."),
            (not dial.is_known, "It is waiting for its settings to stand still."),
            (
                dial.is_one_for_both,
                "In auto with one set point it cannot save; choose heat or cool.",
            ),
            (not offer, "There is no price, so it is set to your target."),
            (
                not controller.quota.allows(now.s)[0],
                "It has had all the changes that are allowed in an hour.",
            ),
        ]
        steered = f"Its set point follows the price, {offer.price if offer else 0:.1f} c/kWh."
        return next((words for applies, words in reasons if applies), steered)

    def _troubles(self) -> Iterator[Alarm]:
        for name, knob in self.dial.knobs.items():
            if knob.misses >= MISSES_FOR_AN_ALARM:
                seen = f"{knob.misses} writes were lost, undone or rounded away (see step_k)"
                yield Alarm("overridden", name, seen)
