"""From a finished world and its baseline to the columns and figures of a result."""

import numpy as np

from idso_server.market.goals import Goals
from protocol.arrays import Floats
from protocol.series import Series
from protocol.units import HOUR_S
from sim_devices.results.result import Columns, Result
from sim_devices.simulation.accounts import Accounts, supply_prices
from sim_devices.simulation.calendar import seconds
from sim_devices.simulation.world import World

_Figures = dict[str, float | None]


def result_of(world: World, baseline: World | None, goals: Goals, own_strategy: bool) -> Result:
    setting = world.setting
    accounts = Accounts.of(world, setting.comfort, all_on_fixed_rate=False)
    intervals, houses = _intervals(world, baseline, goals), _houses(world, accounts)
    figures = _load_figures(intervals, setting.calendar.step_s) | _house_figures(houses, accounts)
    if baseline:
        before = Accounts.of(baseline, setting.comfort, all_on_fixed_rate=True)
        houses = {**houses, **_gains(accounts, before)}
        figures |= _comparison(world, baseline, accounts, before)
    own = ("The strategy was supplied from Python, in place of the scenario's.",) * own_strategy
    assert world.snapshot
    return Result(
        setting.scenario.changed(houses=setting.size),
        setting.calendar.zone,
        intervals,
        houses,
        {name: None if value is None else round(value, 6) for name, value in figures.items()},
        setting.notes + own,
        world.snapshot,
    )


def _intervals(world: World, baseline: World | None, goals: Goals) -> Columns:
    time_s, own = seconds(world.setting.calendar.reported), world.intervals
    empty = np.full(len(time_s), np.nan)

    def kw(watts: Series | None) -> Floats:
        return watts.at(time_s) / 1000 if watts else empty

    return {
        "time": time_s,
        **{name: own[name] for name in ("price", "load_kw", "hvac_kw")},
        "baseline_kw": baseline.intervals["load_kw"] if baseline else empty,
        "limit_kw": kw(goals.limit_w),
        "target_kw": kw(goals.target_w),
        "status": own["status"].astype(str),
        **{name: own[name] for name in own.dtype.names or () if name.endswith("_c")},
        "baseline_indoor_c": baseline.intervals["mean_indoor_c"] if baseline else empty,
        "supply_price": supply_prices(world),
    }


def _houses(world: World, accounts: Accounts) -> Columns:
    setting, scores = world.setting, world.scores
    physics = setting.design.physics
    return {
        "house": np.arange(1, setting.size + 1),
        "type": setting.types,
        "ua_w_per_k": physics.ua_w_per_k,
        "air_j_per_k": physics.air_j_per_k.round(),
        "mass_j_per_k": physics.mass_j_per_k.round(),
        "mass_w_per_k": physics.mass_w_per_k,
        "cooling_w": setting.design.cooling_w,
        "hvac_kwh": scores.hvac_kwh,
        "hvac_cost": scores.hvac_cost,
        "discomfort": accounts.discomfort * (setting.scenario.mu or 1),
        "min_c": scores.min_c,
        "max_c": scores.max_c,
        "starts": scores.starts,
        "target_c": np.zeros(setting.size) + setting.comfort.target_c,
        "bill": accounts.bills,
    }


def _gains(after: Accounts, before: Accounts) -> Columns:
    bill_change, comfort_change = after.bills - before.bills, before.discomfort - after.discomfort
    return {
        "bill_change": bill_change,
        "comfort_change": comfort_change,
        "surplus_change": comfort_change - bill_change,
    }


def _load_figures(intervals: Columns, step_s: int) -> _Figures:
    load_kw, limit_kw, target_kw = (
        intervals[name] for name in ("load_kw", "limit_kw", "target_kw")
    )
    figures = {
        "peak_kw": load_kw.max(),
        "energy_kwh": load_kw.sum() * step_s / HOUR_S,
        "hvac_share": intervals["hvac_kw"].sum() / max(load_kw.sum(), 1e-9),
        "greatest_rise_kw": np.diff(load_kw).max(),
        "mean_price": intervals["price"].mean(),
        "lowest_price": intervals["price"].min(),
        "highest_price": intervals["price"].max(),
        "limit_kw": limit_kw.max(),
        "over_limit_percent": 100 * np.maximum(load_kw / limit_kw - 1, 0).max(),
        "tracking_rms_percent": 100 * _rms(load_kw - target_kw) / max(abs(target_kw).mean(), 1e-9),
    }
    infeasible = int((intervals["status"] == "infeasible").sum())
    known = {name: None if np.isnan(value) else float(value) for name, value in figures.items()}
    return known | {"infeasible_intervals": infeasible}


def _house_figures(houses: Columns, accounts: Accounts) -> _Figures:
    return {
        "discomfort_per_house": float(houses["discomfort"].mean()),
        "hvac_cost_per_house": float(houses["hvac_cost"].mean()),
        "starts_per_house": float(houses["starts"].mean()),
        "most_above_target_k": float((houses["max_c"] - houses["target_c"]).max()),
        "most_below_target_k": float((houses["target_c"] - houses["min_c"]).max()),
        "procurement_cost": accounts.procurement_cost,
        "congestion_income": accounts.congestion_income,
        "fixed_rate": accounts.fixed_rate,
    }


def _comparison(world: World, baseline: World, after: Accounts, before: Accounts) -> _Figures:
    peak_kw, old_peak_kw = (float(run.intervals["load_kw"].max()) for run in (world, baseline))
    mu = world.setting.scenario.mu or 1
    return {
        "baseline_peak_kw": old_peak_kw,
        "peak_change_percent": _percent(peak_kw, old_peak_kw),
        "baseline_discomfort_per_house": float(before.discomfort.mean()) * mu,
        "baseline_starts_per_house": float(baseline.scores.starts.mean()),
        "baseline_procurement_cost": before.procurement_cost,
        "baseline_fixed_rate": before.fixed_rate,
        "cost_change_percent": _percent(after.procurement_cost, before.procurement_cost),
        "welfare_change": after.welfare_change(before),
    }


def _percent(after: float, before: float) -> float | None:
    return 100 * (after - before) / abs(before) if before else None


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
