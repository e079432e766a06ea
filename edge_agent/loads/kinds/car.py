"""A car's charger, which buys the cheapest hours before the car leaves."""

import numpy as np

from edge_agent.control.values import PerDevice
from edge_agent.loads.load import Load, Span, Step
from edge_agent.loads.prospect import Prospect
from edge_agent.loads.worth import Trade, worth
from protocol.arrays import Floats
from protocol.units import HOUR_S

SMALLEST_W = 1400.0
"""A charger cannot offer a car less than 6 A."""
MARGIN_S = 900
"""The guard has the car ready this long before it leaves."""


class Car(Load):
    def __init__(
        self, charger_w: PerDevice, size: int, now_s: float, smallest_w: float = SMALLEST_W
    ) -> None:
        super().__init__(size, now_s)
        self.charger_w = charger_w
        self.smallest_w = np.minimum(smallest_w, charger_w)
        self.missing_kwh: Floats = np.full(size, np.nan)
        self._leaves_s: Floats = np.full(size, np.nan)
        self._sensed_s = now_s

    def sense(self, now_s: float, missing_kwh: Floats, leaves_in_s: Floats) -> None:
        """`missing_kwh` is what the charger has yet to draw: none, while the car is away."""
        self.missing_kwh = np.maximum(missing_kwh, 0)
        self._leaves_s, self._sensed_s = now_s + leaves_in_s, now_s

    def span(self, at_s: float, hold_s: float) -> Span:
        """With no reading the charger is on, and the car itself stops when it is full."""
        most_w = np.fmin(self.charger_w, np.ceil(1000 * self.missing_kwh * HOUR_S / hold_s))
        can_wait = self.missing_kwh <= self._sure_kw * self._hours_left(at_s + hold_s)
        return Span(np.where(can_wait, 0, most_w), most_w)

    def steps(self, span: Span, prospect: Prospect) -> list[Step]:
        left_h = self._hours_left(self._sensed_s) - prospect.interval_h
        left_h = self.column(np.nan_to_num(left_h).clip(0, prospect.ends_h[-1]))
        usable_h = (left_h - prospect.ends_h + prospect.lengths_h).clip(0, prospect.lengths_h)
        # The step's worth is that of its middle kWh.
        missing_kwh = self.column(self.missing_kwh - span.most_w / 2000 * prospect.interval_h)
        cutoff = worth(
            Trade(prospect.price, self.column(self._sure_kw) * usable_h),
            least_kwh=np.where(prospect.ends_h >= left_h, missing_kwh, 0),
        )
        return [Step(cutoff, span.most_w - span.least_w)]

    def ordinary(self, rest_w: Floats) -> Floats:
        return np.zeros(self.size) + self.charger_w

    @property
    def _sure_kw(self) -> Floats:
        return np.asarray(np.clip(self.sure_w, self.smallest_w, self.charger_w) / 1000)

    def _hours_left(self, at_s: float) -> Floats:
        left_s: Floats = np.maximum(self._leaves_s - MARGIN_S - at_s, 0)
        return left_s / HOUR_S
