"""The forecast that goes out with each call: supply price, congestion and weather."""

import numpy as np

from idso_server.market.clearing import Clearing
from idso_server.market.goals import DEFAULT_BILL_CAP, Goals, value_at
from protocol.arrays import Floats
from protocol.curve import as_cutoff
from protocol.messages import Forecast
from protocol.series import Series
from protocol.units import DAY_S, HOUR_S

STEP_S = 300
STEPS = 12 * HOUR_S // STEP_S
SLOT_S = 1800
NEWEST_DAY_WEIGHT = 0.4
"""Devices dodge the congestion that they are warned of, so a forecast that followed the last
day alone would swing from too much to too little."""
CONGESTION_LASTS_S = 1800
SPIKE_LASTS_S = 1800

_AHEAD_S = STEP_S * np.arange(STEPS, dtype=float)
_SLOT_MIDDLES_S = np.arange(SLOT_S / 2, DAY_S, SLOT_S)


class Outlook:
    """The usual congestion at each time of day, plus the latest surprises, which fade."""

    def __init__(self, interval_s: int) -> None:
        self._weight = 1 - (1 - NEWEST_DAY_WEIGHT) ** (interval_s / SLOT_S)
        self._usual = np.zeros(len(_SLOT_MIDDLES_S))
        self._last_supply: float | None = None
        self._supply_surprise = self._congestion_surprise = 0.0

    def note(self, round_: int, goals: Goals, clearing: Clearing, shadow: Clearing | None) -> None:
        """Learn from a cleared round, or from the `shadow` of a limit that is yet to begin."""
        goal = goals.at(round_)
        foreseen = value_at(goals.forecast_prices, round_)
        self._last_supply = supply = goal.supply_price
        self._supply_surprise = 0 if foreseen is None else supply - foreseen
        usual = self._usual_at(np.array(round_)) if goal.is_bounded else 0
        self._congestion_surprise = _premium(clearing, supply) - float(usual)
        if shadow or goal.is_bounded:
            slot = round_ % DAY_S // SLOT_S
            premium = _premium(shadow or clearing, supply)
            self._usual[slot] += self._weight * (premium - self._usual[slot])

    def forecast(self, round_: int, goals: Goals, outdoor_c: Series | None) -> Forecast | None:
        times_s = round_ + _AHEAD_S
        price = _while_known(
            as_cutoff(self._supply(times_s, goals) + self._congestion(times_s, goals))
        )
        weather = _while_known(outdoor_c.at(times_s).round(1)) if outdoor_c else []
        return Forecast(step_s=STEP_S, price=price, outdoor_c=weather) if price or weather else None

    def _supply(self, times_s: Floats, goals: Goals) -> Floats:
        """A price that is not known in advance is expected to stay as it last was."""
        last = goals.price if goals.prices is None else self._last_supply
        known = goals.forecast_prices.at(times_s) if goals.forecast_prices else np.nan * times_s
        known = known + self._supply_surprise * _fading(SPIKE_LASTS_S)
        return np.where(np.isnan(known), np.nan if last is None else last, known)

    def _congestion(self, times_s: Floats, goals: Goals) -> Floats:
        premium: Floats = self._congestion_surprise * _fading(CONGESTION_LASTS_S)
        limits = [limit for limit in (goals.limit_w, goals.export_limit_w) if limit]
        if limits:
            bounded = np.any([~np.isnan(limit.at(times_s)) for limit in limits], axis=0)
            premium += self._usual_at(times_s) * bounded
        return premium.clip(None if goals.target_w or goals.export_limit_w else 0)

    def _usual_at(self, times_s: Floats) -> Floats:
        usual: Floats = np.interp(times_s, _SLOT_MIDDLES_S, self._usual, period=DAY_S)
        return usual


def _premium(clearing: Clearing, supply: float) -> float:
    """The price bound of an infeasible round is a signal, not a price that anyone pays."""
    return float(np.clip(clearing.price - supply, -DEFAULT_BILL_CAP, DEFAULT_BILL_CAP))


def _fading(lasts_s: float) -> Floats:
    return np.exp(-(_AHEAD_S + STEP_S) / lasts_s)


def _while_known(values: Floats) -> list[float]:
    unknown = np.flatnonzero(np.isnan(values))
    known: list[float] = values[: unknown[0] if unknown.size else None].tolist()
    return known
