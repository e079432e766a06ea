"""report.html: one self-contained page, for a reader who has not read the papers."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from sim_devices.parts.findings import Chapter, Findings, RunData
from sim_devices.results import charts
from sim_devices.results.headlines import headlines, subject
from sim_devices.scenarios.scenario import Scenario
from sim_devices.simulation.world import Snapshot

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


def report_html(
    scenario: Scenario, result: RunData, found: Sequence[Findings], snapshot: Snapshot
) -> str:
    chapters = _feeder(result)
    for findings in found:
        chapters += findings.chapters(result) if findings.chapters else []
    if scenario.houses:
        chapters += _houses(result, snapshot)
    return page(scenario.name, subject(scenario), _INTRODUCTION, headlines(result, found), chapters)


def _feeder(result: RunData) -> list[Chapter]:
    return [
        Chapter(
            "Load on the feeder",
            "Everything together: the devices that bid, and the appliances that do not.",
            charts.load(result),
        ),
        Chapter(
            "Price",
            "Bidders pay the supply price, unless a limit or another goal moves it. Below zero, "
            "they are paid to run. Where the goal is out of reach, the price goes off this scale.",
            charts.price(result),
        ),
    ]


def _houses(result: RunData, snapshot: Snapshot) -> list[Chapter]:
    when = datetime.fromtimestamp(snapshot.price.round, result.zone)
    whose = "the baseline's" if result.baseline_name else "the"
    return [
        Chapter(
            "Indoor temperatures",
            "Each resident has a target. A house swings around it as its unit starts and stops.",
            charts.temperatures(result),
        ),
        Chapter(
            "The bids at the peak",
            f"The bids at {whose} peak, {when:%H:%M} on {when:%Y-%m-%d}, highest first. Those to "
            "the left of the dot ran. The curve starts after the units that must run at any price.",
            charts.bids(snapshot, result.money),
        ),
        Chapter(
            "Load duration",
            "The same load, sorted from its highest interval to its lowest.",
            charts.load_duration(result),
        ),
        _gains(result),
        Chapter(
            "By type of house",
            "The table gives means per house. The built-in types low, medium and high are of "
            "building quality. Discomfort is in utils, a unit of comfort, and grows with the "
            "square of the distance from the target.",
            charts.costs_by_type(result),
            _by_type(result),
        ),
    ]


def _gains(result: RunData) -> Chapter:
    if "gain_over_cycling" in result.houses:
        text = (
            "What each house saves in discomfort, energy and wear because the limit is held by "
            "the market, and not by cycling the units in turn. Energy counts at the supply price. "
            "A house below zero does better with cycling."
        )
        return Chapter("Who gains", text, charts.gains(result, "gain_over_cycling"))
    text = (
        "Each house's saving on its bill, plus the worth of its change in comfort, against "
        f"{result.baseline_name} with no goal to meet. Appliances pay a fixed rate at which the "
        "utility breaks even, so what high prices bring in comes back to the houses."
    )
    return Chapter("Who gains", text, charts.gains(result, "surplus_change"))


def _by_type(result: RunData) -> list[list[str]]:
    houses = result.houses
    columns = {
        "hvac_kwh": "Energy, kWh",
        "hvac_cost": f"Cost, {result.money.cents}",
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
