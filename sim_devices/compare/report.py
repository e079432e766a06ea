"""compare.html: every way of holding the limit, side by side."""

import numpy as np
from plotly.graph_objects import Bar, Figure

from sim_devices.compare.contest import Comparison
from sim_devices.compare.table import LABELS, table_of, verdicts
from sim_devices.parts.calendar import seconds
from sim_devices.parts.charts import BLUE, GREY, ORANGE, RED, Timeline, blank
from sim_devices.parts.findings import Chapter, Columns, RunData
from sim_devices.results.headlines import subject
from sim_devices.results.report import page

_INTRODUCTION = (
    "The same houses, with the same thermostats, must keep under one limit in several ways. Under "
    "the market they bid. Cycling holds units off in turn. An event moves every thermostat's "
    "target. A peak tariff raises the price at fixed hours. The optimum is a planner who knows "
    "everything and can run any unit at part power. What the limit costs is the discomfort, energy "
    "and wear that it adds."
)
_COLORS = {
    "none": GREY,
    "cycling": ORANGE,
    "setback": "#8250df",
    "tariff": "#1a7f37",
    "optimum": "#1f2328",
    "market": BLUE,
}
_COLUMNS = {
    "peak_kw": "Peak, kW",
    "over_limit_percent": "Over the limit, %",
    "rebound_kw": "Rebound, kW",
    "limit_cost_cents": "Limit's cost",
    "worst_tenth_cents": "For the worst-off tenth",
    "discomfort_cents": "Discomfort",
    "energy_cents": "Energy",
    "wear_cents": "Wear",
    "worst_k": "Furthest from target, °C",
    "starts": "Starts",
}


def comparison_html(found: Comparison) -> str:
    table = table_of(found)
    load = _over_time(found, "load_kw", "kW")
    load.line("limit_kw", "Limit", RED, dash="dash")
    settings = [[LABELS[name], one.settings] for name, one in found.methods.items() if one.settings]
    chapters = [
        Chapter(
            "What the limit costs",
            "For each house, against the same control with no limit. The worst-off tenth are "
            "the houses that it costs most. A method that misses the limit looks cheaper than "
            "it is.",
            _costs(found, table),
        ),
        Chapter(
            "All the figures",
            f"Money is in {found.money.cents} a house, with energy at the supply price. Rebound "
            "is the load that comes back after the deepest cut: the most that a half hour's mean "
            "exceeds the run with no limit. The optimum's cost is counted from its own run with no "
            "limit, which is not shown.",
            table=_figures(table),
        ),
        Chapter("Load on the feeder", "Click a name to hide its line.", load.figure),
        Chapter(
            "Indoor temperatures",
            "The mean of all the houses.",
            _over_time(found, "indoor_c", "°C").figure,
        ),
        Chapter(
            "The rivals' settings",
            "Each rival was tuned on these same days. These are its cheapest settings that hold "
            "the limit or, if none did, those that came nearest.",
            table=[["Rival", "Best settings"], *settings],
        ),
    ]
    title = f"{found.scenario.name}: ways to hold a limit"
    return page(title, subject(found.scenario), _INTRODUCTION, verdicts(found), chapters)


def _costs(found: Comparison, table: Columns) -> Figure:
    shown = table["method"] != "none"
    misses = table["over_limit_percent"] > found.leeway_percent
    names = [
        LABELS[method] + "<br>(misses)" * bool(missed)
        for method, missed in zip(table["method"][shown], misses[shown], strict=True)
    ]
    figure = blank("", f"{found.money.cents} a house")
    for column, name, color in [
        ("limit_cost_cents", "All houses", BLUE),
        ("worst_tenth_cents", "The worst-off tenth", ORANGE),
    ]:
        figure.add_trace(
            Bar(x=names, y=table[column][shown].round(2), name=name, marker_color=color)
        )
    return figure


def _figures(table: Columns) -> list[list[str]]:
    rows = [["", *(LABELS[method] for method in table["method"])]]
    for column, label in _COLUMNS.items():
        rows.append([label, *("–" if np.isnan(v) else f"{v:z,.1f}" for v in table[column])])
    return rows


def _over_time(found: Comparison, quantity: str, unit: str) -> Timeline:
    columns = {name: getattr(one.score, quantity) for name, one in found.methods.items()}
    columns |= {"time": seconds(found.calendar.reported), "limit_kw": found.limit_kw}
    chart = Timeline(RunData(found.calendar.zone, columns, {}, {}, ""), unit)
    for method, color in _COLORS.items():
        chart.line(method, LABELS[method], color, width=2.2 if method == "market" else 1.1)
    return chart
