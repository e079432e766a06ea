"""A thermostat event: every target is moved, first to cool (or heat) ahead and then back.

The target glides, since a step would make every unit stop or start together.
"""

from dataclasses import dataclass, replace

import numpy as np

from edge_agent.control.strategies.situation import Situation, Strategy
from sim_devices.rivals.programme import PeakDays, Programme, clock, decided
from sim_devices.rivals.search import Knob
from thermobid.arrays import Floats

AHEAD_HOURS = 3


@dataclass(frozen=True)
class Setback(Programme):
    days: PeakDays
    ahead_k: float
    setback_k: float
    begin_hour: float
    rise_hours: float
    fall_hours: float

    @staticmethod
    def knobs(days: PeakDays, ahead_k: float, back_k: float) -> list[Knob]:
        """The search starts from how far the market moved the rooms, ahead and back."""
        span_hours = max(days.last_hour - days.first_hour, 1)
        return [
            Knob(first=ahead_k, step=back_k / 3, least=0, most=4),
            Knob(first=1.2 * back_k, step=back_k / 2, least=0, most=6),
            Knob(first=days.first_hour - 0.5, step=-1.5, least=0, most=24),
            Knob(first=0.9 * span_hours, step=1.5, least=0.1, most=18),
            Knob(first=4, step=2, least=0.1, most=8),
        ]

    def cutoffs(self, own: Strategy, now: Situation) -> Floats:
        offsets_k = [0, -self.ahead_k, self.setback_k, 0]
        back_k = np.interp(self.days.hours_since(now.call.round), self._hours, offsets_k).sum()
        moved = replace(now.comfort, target_c=now.comfort.target_c - now.direction * back_k)
        return decided(own, replace(now, comfort=moved))

    @property
    def _hours(self) -> Floats:
        spans = [self.begin_hour - AHEAD_HOURS, AHEAD_HOURS, self.rise_hours, self.fall_hours]
        return np.cumsum(spans)

    def __str__(self) -> str:
        _, begin, top, end = map(clock, self._hours)
        return (
            f"targets move {self.ahead_k:.1f} °C towards more running by {begin}, are "
            f"{self.setback_k:.1f} °C towards less by {top}, and are normal by {end}"
        )
