"""Tomorrow's load: that of recent days at the same hour, moved by the change in the weather."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from idso_server.wholesale.history import History
from protocol.arrays import Floats
from protocol.units import DAY_S, HOUR_S

HALF_LIFE_S = 2 * DAY_S
OTHER_KIND_OF_DAY = 0.3
"""The weight of a weekday in the forecast of a weekend, and the other way round."""
NEUTRAL_C = 14
"""Sun and appliances keep a house comfortable at about this outdoor temperature."""
STEADINESS_K2 = 10
"""Keeps a few hours of data from giving the weather a wild effect."""


@dataclass(frozen=True)
class Forecast:
    load_w: Floats
    """By hour, at the usual supply price."""
    at_rungs_w: Floats
    """By hour and rung."""


def forecast(history: History, starts_s: Floats, outdoor_c: Floats) -> Forecast:
    """An hour whose `outdoor_c` is NaN is expected to be as warm as it lately was."""
    hours = history.hours
    past_s = np.array([hour.start_s for hour in hours], float)
    weight = 0.5 ** ((past_s[-1] - past_s) / HALF_LIFE_S) * [h.seconds / HOUR_S for h in hours]
    alike = _alike(history, starts_s, past_s, weight)
    flexible_w = np.array([hour.flexible_w for hour in hours])
    usual_w = alike @ flexible_w

    past_c = np.array([hour.outdoor_c for hour in hours], float)
    if (known := ~np.isnan(past_c)).any():
        degrees = _degrees(np.interp(past_s, past_s[known], past_c[known]))
        lately = _alike(history, starts_s, past_s, weight**8) @ degrees
        coming = np.where(np.isnan(outdoor_c)[:, None], lately, _degrees(outdoor_c))
        change = coming - alike @ degrees
        expected_w = usual_w + change @ _w_per_k(degrees, flexible_w, weight)
        expected_w = np.maximum(expected_w, np.minimum(usual_w, 0))
    else:
        expected_w = usual_w

    other_w = alike @ [hour.other_w for hour in hours]
    at_rungs_w = expected_w[:, None] + alike @ [hour.response_w for hour in hours]
    # Only a feeder that has been seen to sell can be counted on to.
    least_w = np.minimum(expected_w, 0)[:, None]
    return Forecast(other_w + expected_w, other_w[:, None] + np.maximum(at_rungs_w, least_w))


def _alike(history: History, starts_s: Floats, past_s: Floats, weight: Floats) -> Floats:
    """For each hour, the shares of the past ones that are nearest to its time of day."""

    def clock(times_s: Floats) -> tuple[Floats, Floats]:
        local = [datetime.fromtimestamp(time_s, history.zone) for time_s in times_s]
        return np.array([at.hour for at in local]), np.array([at.weekday() > 4 for at in local])

    (hour, weekend), (past_hour, past_weekend) = clock(starts_s), clock(past_s)
    apart_h = abs((hour[:, None] - past_hour + 12) % 24 - 12)
    shares = (apart_h == apart_h.min(axis=1, keepdims=True)) * weight
    shares = shares * np.where(weekend[:, None] == past_weekend, 1, OTHER_KIND_OF_DAY)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _degrees(outdoor_c: Floats) -> Floats:
    """Of cooling and of heating."""
    return np.maximum(np.outer(outdoor_c - NEUTRAL_C, [1, -1]), 0)


def _w_per_k(degrees: Floats, power_w: Floats, weight: Floats) -> Floats:
    centred = degrees - np.average(degrees, axis=0, weights=weight)
    squares = (centred.T * weight) @ centred + STEADINESS_K2 * np.eye(2)
    slopes: Floats = np.linalg.solve(squares, (centred.T * weight) @ power_w)
    return slopes.clip(0)
