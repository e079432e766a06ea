"""A peak tariff that is known ahead.

It climbs and falls in a smooth curve, since a step or even a corner makes units start together.
"""

from dataclasses import dataclass, replace

import numpy as np

from idso_server.market.goals import Goals
from sim_devices.rivals.programme import PeakDays, Programme, clock
from sim_devices.rivals.search import Knob
from thermobid.arrays import Floats
from thermobid.series import Series


@dataclass(frozen=True)
class PeakTariff(Programme):
    days: PeakDays
    times_s: Floats
    """Every round's start, from the first that is reported until the forecasts end."""
    premium: float
    begin_hour: float
    rise_hours: float
    top_hours: float
    fall_hours: float

    @staticmethod
    def knobs(days: PeakDays, market_premium: float) -> list[Knob]:
        """The search starts from the premium with which the market held the limit."""
        span_hours = max(days.last_hour - days.first_hour, 1)
        return [
            Knob(first=market_premium, step=market_premium / 2, least=0, most=500),
            Knob(first=days.first_hour - 1.5, step=-1, least=0, most=24),
            Knob(first=0.75 * span_hours + 2, step=1, least=0.01, most=12),
            Knob(first=0.01, step=1, least=0.01, most=12),
            Knob(first=span_hours / 4 + 4, step=1.5, least=0.01, most=12),
        ]

    def tariff(self, supply: Goals) -> Goals:
        climbed = np.interp(self.days.hours_since(self.times_s), self._hours, [0, 1, 1, 0])
        premium = self.premium * np.sin(np.pi / 2 * climbed.max(axis=1)) ** 2

        def raised(prices: Series | None) -> Series:
            cents = prices.at(self.times_s) if prices else np.nan * self.times_s
            cents = np.where(np.isnan(cents), supply.price, cents) + premium
            return Series.regular(self.times_s[0], self.times_s[1] - self.times_s[0], cents)

        known = raised(supply.forecast_prices)
        return replace(supply, prices=raised(supply.prices), forecast_prices=known)

    @property
    def _hours(self) -> Floats:
        return np.cumsum([self.begin_hour, self.rise_hours, self.top_hours, self.fall_hours])

    def __str__(self) -> str:
        begin, top, fall, end = map(clock, self._hours)
        return (
            f"the price rises from {begin}, is {self.premium:.1f} cents/kWh higher by {top}, "
            f"falls from {fall} and is normal by {end}"
        )
