"""One pass through a scenario's days, as the market sees it: bids out, prices in, a meter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge_agent.strategies.situation import Strategy
from protocol.arrays import Floats
from protocol.curve import Curve
from protocol.messages import Call, Feeder, Price
from sim_devices.houses.scores import Scores
from sim_devices.simulation.neighbourhood import Neighbourhood
from sim_devices.simulation.setting import Setting

_SAMPLED_HOUSES = 1000
_INTERVAL = np.dtype(
    [(name, float) for name in ("price", "load_kw", "hvac_kw", "outdoor_c", "mean_indoor_c")]
    + [
        (name, np.float32)
        for name in ("min_indoor_c", "p10_indoor_c", "p90_indoor_c", "max_indoor_c")
    ]
    + [("status", "S10")]
)


@dataclass(frozen=True)
class Snapshot:
    """One round's bids, and their answer."""

    curve: Curve
    price: Price
    load_kw: float


class World:
    def __init__(
        self,
        setting: Setting,
        strategy: Strategy,
        on_step: Callable[[], None],
        snapshot_round: int | None = None,
    ) -> None:
        """Keeps the bids of `snapshot_round` or, with none, those at its own peak."""
        self.setting = setting
        self.intervals = np.zeros(len(setting.calendar.reported), _INTERVAL)
        self.scores = Scores(setting.size)
        self.snapshot: Snapshot | None = None
        self._snapshot_round = snapshot_round
        self._on_step = on_step
        self._moments = setting.moments(setting.calendar.rounds)
        self._houses = Neighbourhood(setting, strategy, next(self._moments))

    def first_reading(self) -> Feeder:
        return _reading(None, self._houses.power_w)

    def bid(self, call: Call) -> Curve:
        curve = self._houses.controller.bid(self._houses.now_s, call)
        assert curve is not None, "simulated rounds come in order"
        return curve

    def hear(self, price: Price, who: slice = slice(None)) -> None:
        self._houses.controller.hear(self._houses.now_s, price, who)

    def step(self) -> Feeder:
        """Live through the round that has just been priced."""
        houses, calendar = self._houses, self.setting.calendar
        street, controller, round_ = houses.street, houses.controller, int(houses.now_s)
        before_c, ran = street.air_c, controller.guard.running
        houses.run(calendar.step_s)
        reading = _reading(round_, houses.power_w)
        if round_ in calendar.reported:
            assert controller.price and controller.curve
            cap = self.setting.scenario.bill_cap
            billed = min(max(controller.price.price, -cap), cap)
            self.scores.add(
                street, before_c, ran, controller.guard.running, billed, calendar.step_s
            )
            self._record(Snapshot(controller.curve, controller.price, reading.power_w / 1000))
        if moment := next(self._moments, None):
            houses.look(moment)
        self._on_step()
        return reading

    def _record(self, now: Snapshot) -> None:
        street, round_ = self._houses.street, now.price.round
        indoor_c = street.air_c
        # An odd stride that three does not divide samples every type of house.
        sample_c = np.sort(indoor_c[:: len(indoor_c) // _SAMPLED_HOUSES // 6 * 6 + 1])
        tenth = len(sample_c) // 10
        self.intervals[self.setting.calendar.reported.index(round_)] = (
            *(now.price.price, now.load_kw, street.hvac_w.sum() / 1000),
            *(street.moment.outdoor_c, indoor_c.mean()),
            *(indoor_c.min(), sample_c[tenth], sample_c[-1 - tenth], indoor_c.max()),
            now.price.status,
        )
        is_peak = self.snapshot is None or now.load_kw > self.snapshot.load_kw
        if round_ == self._snapshot_round or (self._snapshot_round is None and is_peak):
            self.snapshot = now


def _reading(round_: int | None, power_w: Floats) -> Feeder:
    return Feeder(round=round_, power_w=round(float(power_w.sum())))
