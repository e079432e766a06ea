"""sweep.html: each figure against the first key, with a line for each setting of the others."""

from collections.abc import Sequence
from html import escape

import numpy as np
from plotly.graph_objects import Figure, Scatter

from sim_devices.parts.charts import blank
from sim_devices.parts.findings import Chapter, Columns, Money
from sim_devices.results.report import page

_LIMITS_COST = "limit_cost_per_house"
_FIGURES = {
    _LIMITS_COST: (
        "What the limit costs",
        "The discomfort, energy and wear that holding it adds.",
        "{cents} a house",
    ),
    "loss_per_house": (
        "Discomfort and bill per house",
        "Discomfort plus the bill for heating and cooling, both in utils, a unit of comfort.",
        "utils",
    ),
    "discomfort_per_house": (
        "Discomfort per house",
        "It grows with the square of the distance from the target temperature.",
        "utils",
    ),
    "peak_kw": ("Peak load", "The feeder's highest interval.", "kW"),
    "highest_price": ("Highest price", "What it took to meet the goal.", "{cents}/kWh"),
    "procurement_cost": ("Supply cost", "All load at the supply price.", "{cents}"),
}


def sweep_html(name: str, table: Columns, keys: Sequence[str]) -> str:
    across, *others = [key for key in keys if key != "seed"] or ["seed"]
    currencies = sorted(set(table.get("currency", ())) - {""}) or [""]
    cents = " or ".join(dict.fromkeys(Money(currency).cents for currency in currencies))
    chapters = [
        Chapter(title, text, _chart(table, figure, unit.format(cents=cents), across, others))
        for figure, (title, text, unit) in _FIGURES.items()
        if figure in table
    ]
    facts = [(key, ", ".join(map(str, dict.fromkeys(table[key].tolist())))) for key in keys]
    if len(currencies) > 1:
        facts.append(("Money", f"Each run is in its own currency: {', '.join(currencies)}"))
    facts += [("Failed", error) for error in dict.fromkeys(table["error"].tolist()) if error]
    introduction = "Each point is one run."
    if "seed" in keys and across != "seed":
        introduction = "Each point is the mean over the seeds, and its bar spans them."
    return page(f"A sweep of {name}", f"{len(table['error'])} runs", introduction, facts, chapters)


def _chart(table: Columns, figure: str, unit: str, across: str, others: list[str]) -> Figure:
    lines: dict[str, dict[str, list[float]]] = {}
    for row in np.flatnonzero(~np.isnan(table[figure])):
        line = lines.setdefault(", ".join(f"{key} {table[key][row]}" for key in others), {})
        line.setdefault(escape(str(table[across][row])), []).append(table[figure][row])
    chart = blank(escape(across), unit).update_xaxes(type="category")
    for name, points in lines.items():
        mean, low, high = (np.array([*map(of, points.values())]) for of in (np.mean, min, max))
        bars = {"array": high - mean, "arrayminus": mean - low}
        chart.add_trace(Scatter(x=list(points), y=mean, name=escape(name), error_y=bars))
    # A loose limit costs next to nothing, which a logarithmic axis would magnify.
    if figure != _LIMITS_COST and np.nanmax(table[figure]) > 30 * np.nanmin(table[figure]) > 0:
        chart.update_yaxes(type="log", dtick="D2", tickformat=",~r")
    return chart
