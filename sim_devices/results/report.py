"""report.html: one self-contained page, for a reader who has not read the papers."""

from collections.abc import Iterable
from datetime import datetime

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from sim_devices.results import charts
from sim_devices.results.findings import Chapter
from sim_devices.results.headlines import baseline_name, headlines, subject
from sim_devices.results.result import Result

MOST_TYPES = 30
_INTRODUCTION = (
    "Every few minutes each thermostat tells the operator the highest price at which running is "
    "worth it to its resident. The operator adds up those bids and answers with one price. Units "
    "that bid more run, and the rest wait. When the feeder, the line that serves the "
    "neighbourhood, nears its limit, the price rises until enough of them wait."
)


def page(
    title: str,
    subtitle: str,
    introduction: str,
    facts: Iterable[tuple[str, str]],
    chapters: Iterable[Chapter],
) -> str:
    loader = jinja2.PackageLoader("sim_devices.results", ".")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    return template.render(
        title=title,
        subtitle=subtitle,
        introduction=introduction,
        facts=facts,
        chapters=[chapter for chapter in chapters if chapter.figure or chapter.table],
        plotly_js=get_plotlyjs(),
    )


def report_html(result: Result) -> str:
    chapters = _feeder(result)
    for findings in result.findings:
        chapters += findings.chapters(result) if findings.chapters else []
    if result.scenario.houses:
        chapters += _houses(result)
    return page(result.scenario.name, subject(result), _INTRODUCTION, headlines(result), chapters)


def _feeder(result: Result) -> list[Chapter]:
    return [
        Chapter(
            "Load on the feeder",
            "Everything together: the devices that bid, and the appliances that do not.",
            charts.load(result),
        ),
        Chapter(
            "Price",
            "Bidders pay the supply price, unless the goal needs another. Below zero, they are "
            "paid to run. Where the goal is out of reach, the price goes off this scale.",
            charts.price(result),
        ),
    ]


def _houses(result: Result) -> list[Chapter]:
    when = datetime.fromtimestamp(result.snapshot.price.round, result.zone)
    whose = "the" if result.scenario.baseline == "none" else "the baseline's"
    return [
        Chapter(
            "Indoor temperatures",
            "Each resident has a target. A house swings around it as its unit starts and stops.",
            charts.temperatures(result),
        ),
        Chapter(
            "The bids at the peak",
            f"At {when:%H:%M} on {when:%Y-%m-%d}, {whose} peak, from the most eager device down. "
            "Those to the left of the dot ran. Units that had to run come before the curve.",
            charts.bids(result),
        ),
        Chapter(
            "Load duration",
            "The same load, sorted from its highest interval to its lowest.",
            charts.load_duration(result),
        ),
        Chapter(
            "Who gains",
            f"Each house's saving on its bill, plus the worth of its change in comfort, against "
            f"{baseline_name(result)}. Appliances pay a fixed rate at which the utility breaks "
            "even, so what high prices bring in comes back to the houses.",
            charts.gains(result),
        ),
        Chapter(
            "By type of house",
            "The table gives means per house. Discomfort grows with the square of the distance "
            "from the target.",
            charts.costs_by_type(result),
            _by_type(result),
        ),
    ]


def _by_type(result: Result) -> list[list[str]]:
    houses = result.houses
    columns = {
        "hvac_kwh": "Energy, kWh",
        "hvac_cost": "Cost, cents",
        "discomfort": "Discomfort, utils",
        "min_c": "Coldest, °C",
        "max_c": "Warmest, °C",
        "starts": "Starts",
    }
    rows = [["Type", "Houses", *columns.values()]]
    for name in list(dict.fromkeys(houses["type"].tolist()))[:MOST_TYPES]:
        own = houses["type"] == name
        means = [f"{np.mean(houses[column][own]):,.1f}" for column in columns]
        rows.append([name, f"{own.sum():,}", *means])
    return rows
