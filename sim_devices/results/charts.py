"""The report's charts, as Plotly figures."""

from datetime import datetime
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray
from plotly.graph_objects import Box, Figure, Histogram, Scatter

from sim_devices.results.findings import Columns
from sim_devices.results.headlines import baseline_name
from sim_devices.results.result import Result

BLUE, GREY, RED, ORANGE = "#1f6feb", "#9aa3ad", "#d1242f", "#d97706"
MOST_POINTS = 6000


def blank(x_title: str, y_title: str) -> Figure:
    return Figure(
        layout={
            "template": "plotly_white",
            "height": 340,
            "margin": {"l": 55, "r": 10, "t": 30, "b": 45},
            "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "traceorder": "normal"},
            "xaxis_title": x_title,
            "yaxis_title": y_title,
            "hovermode": "x unified",
        }
    )


def with_limit(figure: Figure, level: float) -> Figure:
    return figure.add_hline(level, line={"color": RED, "dash": "dash", "width": 1.6})


class Timeline:
    """A chart over a run's intervals. A long run is thinned, keeping each group's highest."""

    def __init__(self, result: Result, y_title: str, more: Columns | None = None) -> None:
        """It can draw the result's columns, and any `more`."""
        self.figure = blank("", y_title)
        self._intervals = {**result.intervals, **(more or {})}
        time_s = result.intervals["time"]
        self._groups = np.arange(0, len(time_s), -(-len(time_s) // MOST_POINTS))
        local = [datetime.fromtimestamp(at_s, result.zone) for at_s in time_s[self._groups]]
        self._times = [f"{time:%Y-%m-%d %H:%M}" for time in local]

    def line(
        self, column: str, name: str, color: str, keep: np.ufunc = np.maximum, **style: Any
    ) -> None:
        """Nothing is drawn for a column that the run left empty."""
        self._add(column, keep, name=name, line={"color": color, "width": 1.6, **style})

    def band(self, low: str, high: str, name: str, opacity: float) -> None:
        self._add(low, np.minimum, line_width=0, showlegend=False, hoverinfo="skip")
        fill = f"rgba(31, 111, 235, {opacity})"
        self._add(high, np.maximum, name=name, line_width=0, fill="tonexty", fillcolor=fill)

    def _add(self, column: str, keep: np.ufunc, **style: Any) -> None:
        values = self._intervals.get(column)
        if values is not None and not np.isnan(values).all():
            thinned = keep.reduceat(values, self._groups).astype(float).round(3)
            self.figure.add_trace(Scatter(x=self._times, y=thinned, mode="lines", **style))


def load(result: Result) -> Figure:
    chart = Timeline(result, "kW")
    chart.line("baseline_kw", f"With {baseline_name(result)}", GREY)
    chart.line("load_kw", "With the market", BLUE)
    chart.line("limit_kw", "Limit", RED, dash="dash")
    chart.line("least_kw", "Export limit", RED, dash="dot")
    chart.line("target_kw", "Target", RED, dash="dash", shape="hv")
    return chart.figure


def price(result: Result) -> Figure:
    chart = Timeline(result, "cents/kWh")
    chart.line("supply_price", "Supply price", GREY, shape="hv")
    chart.line("price", "Price to the bidders", ORANGE, shape="hv")
    prices = result.intervals["price"][result.intervals["status"] != "infeasible"]
    if 0 < len(prices) < len(result.intervals["price"]):  # the bounds would flatten the rest
        chart.figure.update_yaxes(range=_padded(prices))
    return chart.figure


def temperatures(result: Result) -> Figure:
    chart = Timeline(result, "°C")
    chart.band("min_indoor_c", "max_indoor_c", "All houses", 0.12)
    chart.band("p10_indoor_c", "p90_indoor_c", "The middle 80%", 0.25)
    chart.line("mean_indoor_c", "Mean", BLUE)
    chart.line("baseline_indoor_c", f"Mean with {baseline_name(result)}", GREY)
    chart.line("outdoor_c", "Outdoors", ORANGE, dash="dot")
    return chart.figure.update_traces(selector={"name": "Outdoors"}, visible="legendonly")


def bids(result: Result) -> Figure:
    curve, answer = result.snapshot.curve, result.snapshot.price
    cutoff, total_w = curve.outline(400)
    figure = blank("kW that the bidders would draw", "cents/kWh")
    line = {"color": BLUE, "shape": "vh"}
    figure.add_trace(Scatter(x=total_w / 1000, y=cutoff, name="Bids", mode="lines", line=line))
    point = {"x": [curve.total_w(answer.price, answer.rank) / 1000], "y": [answer.price]}
    marker = {"color": RED, "size": 11}
    figure.add_trace(Scatter(**point, name="The price", mode="markers", marker=marker))
    return figure.update_layout(hovermode="closest")


def load_duration(result: Result) -> Figure:
    figure = blank("% of the time that the load is higher", "kW")
    shares = np.linspace(0, 100, 401)
    for column, name, color in [
        ("baseline_kw", f"With {baseline_name(result)}", GREY),
        ("load_kw", "With the market", BLUE),
    ]:
        if not np.isnan(values := result.intervals[column]).all():
            load_kw = np.percentile(values, 100 - shares)
            figure.add_trace(Scatter(x=shares, y=load_kw, name=name, line_color=color))
    return figure


def gains(result: Result) -> Figure | None:
    if "surplus_change" not in result.houses:
        return None
    dollars = _sample(result.houses["surplus_change"]) / 100
    figure = blank("Gain per house, in dollars", "Houses")
    return figure.add_trace(Histogram(x=dollars, marker_color=BLUE, name="Houses"))


def costs_by_type(result: Result) -> Figure:
    types = [escape(name) for name in _sample(result.houses["type"])]
    figure = blank("", "Heating and cooling cost, in dollars")
    figure.add_trace(Box(x=types, y=_sample(result.houses["hvac_cost"]) / 100, marker_color=BLUE))
    return figure.update_layout(hovermode="closest", xaxis_type="category")


def _sample(values: NDArray[Any]) -> NDArray[Any]:
    if len(values) <= MOST_POINTS:
        return values
    return values[np.sort(np.random.default_rng(0).choice(len(values), MOST_POINTS, False))]


def _padded(values: NDArray[Any]) -> list[float]:
    pad = 0.1 * float(np.ptp(values)) + 1
    return [float(values.min()) - pad, float(values.max()) + pad]
