"""Each zone's eq. 2, by least squares on its trend."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from edge_agent.building.fitting.trend import Trend
from edge_agent.building.model.air import cooling_j_per_kg
from edge_agent.building.model.zones import (
    DESIGN_INDOOR_C,
    DESIGN_OUTDOOR_C,
    OVERSIZING,
    PAPER_ZONE,
    STEP_S,
    ZoneModel,
    Zones,
)
from protocol.arrays import Bools, Floats
from protocol.errors import InputError

LONGEST_STEP_S = 900
FEWEST_STEPS = 48
LEAST_SWING_K = 0.1
"""A zone whose temperature deviates less than this has shown only its thermostat."""
_LEAST_BOX_KG_S = 0.001


@dataclass(frozen=True)
class ZoneFit:
    steps: int
    rms_k: float = np.nan
    """The error of a forecast one step ahead."""
    unchanged_rms_k: float = np.nan
    """The same for forecasting no change."""
    problem: str = ""
    """Why the zone has a stand-in for a model, and will not bid."""


def fit_zones(trend: Trend, supply_c: float) -> tuple[Zones, list[ZoneFit]]:
    step_s, follows, (outdoor_c, zone_c), (airflow_kg_s, reheat) = _stepped(trend)
    cooling_w = airflow_kg_s[1:] * cooling_j_per_kg(zone_c[:-1], supply_c)
    # Reheat is heat that the log does not measure, and a stopped fan leaves another zone.
    cooling_w[~follows[:, None] | (reheat[1:] > 0) | (airflow_kg_s[1:] == 0)] = np.nan
    least_kg_s, most_kg_s = np.array([_box(each) for each in trend.airflow_kg_s.T]).T

    models, fits = [], []
    for zone, (own_c, own_w) in enumerate(zip(zone_c.T, cooling_w.T, strict=True)):
        terms = [own_c[1:-1], outdoor_c[1:-1], own_w[1:], own_w[:-1], np.ones(len(own_c) - 2)]
        model, fit = _regress(np.array(terms).T, own_c[2:])
        model = model.over(STEP_S * STEP_S / step_s) if model else None
        models.append(astuple(model or _stand_in(most_kg_s[zone], supply_c)))
        fits.append(fit)
    responsive = np.array([not fit.problem for fit in fits])
    if not responsive.any():
        raise InputError(
            f"{trend.source}: no zone can be fitted; in {trend.names[0]}, {fits[0].problem}. Log "
            "a few warm days in which the set points move by a degree or two every hour or so"
        )
    model, no_k = ZoneModel(*np.hstack(models)), np.full(len(fits), np.nan)
    return Zones(trend.names, model, least_kg_s, most_kg_s, responsive, no_k), fits


def _stepped(trend: Trend) -> tuple[float, Bools, list[Floats], list[Floats]]:
    """The log in steps of five minutes or, if it is slower, in its own.

    Gives the step, whether each follows the one before, the temperatures at their ends, and
    the airflow and reheat over them.
    """
    time_s = trend.time_s
    if len(time_s) < FEWEST_STEPS:
        raise InputError(f"{trend.source}: only {len(time_s)} times; log at least a day")
    logged_s = 10 * max(round(float(np.median(np.diff(time_s))) / 10), 1)
    if logged_s > LONGEST_STEP_S:
        raise InputError(
            f"{trend.source}: its rows are {logged_s / 60:.0f} minutes apart; "
            f"log every 5 minutes, or at most every {LONGEST_STEP_S // 60}"
        )
    step_s = logged_s * max(round(STEP_S / logged_s), 1)
    step = np.ceil((time_s - time_s[0] - logged_s / 2) / step_s)
    steps, firsts, counts = np.unique(step, return_index=True, return_counts=True)
    if len(steps) < FEWEST_STEPS:
        raise InputError(f"{trend.source}: only {len(steps)} steps; log at least a day")
    ends = [values[firsts + counts - 1] for values in (trend.outdoor_c, trend.zone_c)]
    means: list[Floats] = [
        np.add.reduceat(values, firsts) / counts[:, None]
        for values in (trend.airflow_kg_s, trend.reheat)
    ]
    return step_s, np.diff(steps) == 1, ends, means


def _regress(terms: Floats, next_c: Floats) -> tuple[ZoneModel | None, ZoneFit]:
    whole = np.isfinite(terms.sum(axis=1) + next_c)
    terms, next_c = terms[whole], next_c[whole]
    fit = ZoneFit(len(next_c))
    if len(next_c) < FEWEST_STEPS:
        return None, replace(fit, problem="too few steps have air, no reheat and every reading")
    if next_c.std() < LEAST_SWING_K:
        return None, replace(fit, problem="the temperature hardly moves")
    coefficients = np.linalg.lstsq(terms, next_c)[0]
    model = ZoneModel(*coefficients[:, None])
    if any(wrong.any() for wrong in model.faults().values()):
        return None, replace(fit, problem="the best fit is not one in which air cools the zone")
    errors_k = terms @ coefficients - next_c, terms[:, 0] - next_c
    rms_k, unchanged_rms_k = np.sqrt(np.mean(np.square(errors_k), axis=1)).tolist()
    return model, ZoneFit(len(next_c), rms_k, unchanged_rms_k)


def _box(airflow_kg_s: Floats) -> Floats:
    """The least and the most that the box was seen to pass, but for stray readings."""
    running = airflow_kg_s[airflow_kg_s > 0]
    seen: Floats = np.percentile(running, [0.5, 99.5]) if running.size else np.zeros(2)
    return np.maximum(seen, [0, _LEAST_BOX_KG_S])


def _stand_in(most_kg_s: float, supply_c: float) -> ZoneModel:
    """The paper's zone, at the size that suits a box."""
    design_w = most_kg_s * cooling_j_per_kg(DESIGN_INDOOR_C, supply_c) / OVERSIZING
    size = design_w / PAPER_ZONE.steady_w(DESIGN_INDOOR_C, DESIGN_OUTDOOR_C)
    return replace(PAPER_ZONE, a3=PAPER_ZONE.a3 / size, a4=PAPER_ZONE.a4 / size)
