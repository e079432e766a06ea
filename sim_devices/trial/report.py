"""A trial's report.html."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
from plotly.graph_objects import Figure

from sim_devices.parts.charts import BLUE, GREY, ORANGE, RED, Timeline
from sim_devices.parts.findings import Chapter, RunData
from sim_devices.results.report import page
from sim_devices.trial.results import BIDDING, ORDINARY, score_table
from sim_devices.trial.run import Course
from sim_devices.trial.score import TrialScore
from thermobid.units import DAY_S

_INTRODUCTION = (
    "The agent's own thermostat ran in a house that another program played. It began with no "
    "knowledge of that house, so its first days are not scored. The loss is the cost of the "
    "energy, plus the worth of the discomfort, plus the wear of each start."
)


def trial_html(plant: str, courses: Mapping[str, Course], scores: Mapping[str, TrialScore]) -> str:
    ours = scores[BIDDING]
    facts = [("Loss", f"{ours.loss_cents / 100 / ours.days:.2f} a day, in the tariff's currency")]
    if (theirs := scores.get(ORDINARY)) and theirs.loss_cents > 0:
        share = ours.loss_cents / theirs.loss_cents - 1
        side = "more" if share > 0 else "less"
        facts.append(("Compared", f"{abs(share):.0%} {side} than with an ordinary thermostat"))
    facts += [("Alarm", alarm) for alarm in courses[BIDDING].alarms]
    room = _room(courses)
    _shade_learning(room, courses[BIDDING], ours.days)
    chapters = [
        Chapter(
            "Scores", "Energy and money are totals for the days scored.", table=score_table(scores)
        ),
        Chapter("The room", "It heats or cools ahead of a dear spell, and then coasts.", room),
        Chapter("Power", "The mean of each hour.", _power(courses)),
        Chapter(
            "Price", "From the configuration's tariff.", _one(courses, "price", "cents/kWh", ORANGE)
        ),
        Chapter("Outdoors", "As the plant gave it.", _one(courses, "outdoor_c", "°C", GREY)),
    ]
    return page("A trial", plant, _INTRODUCTION, facts, chapters)


def _timeline(courses: Mapping[str, Course], y_title: str, **more: np.ndarray) -> Timeline:
    course = courses[BIDDING]
    columns = {name: course.steps[name] for name in course.steps.dtype.names or ()}
    return Timeline(RunData(course.zone, columns, {}, {}, ""), y_title, more)


def _beside(courses: Mapping[str, Course], column: str) -> dict[str, np.ndarray]:
    """Each thermostat's column, at the times of the first."""
    times_s = courses[BIDDING].steps["time"]
    return {
        kind: np.interp(times_s, c.steps["time"], c.steps[column]) for kind, c in courses.items()
    }


def _room(courses: Mapping[str, Course]) -> Figure:
    chart = _timeline(courses, "°C", **_beside(courses, "air_c"))
    chart.line(ORDINARY, "Ordinary", GREY)
    chart.line(BIDDING, "Bidding", BLUE)
    chart.line("heat_target_c", "Target", RED, dash="dash")
    steps = courses[BIDDING].steps
    if (steps["cool_target_c"] > steps["heat_target_c"]).any():
        chart.line("cool_target_c", "Cooling target", RED, dash="dot")
    return chart.figure


def _shade_learning(figure: Figure, course: Course, scored_days: float) -> None:
    first_s = course.steps["time"][0]
    learning_s = course.steps["for_s"].sum() - scored_days * DAY_S
    if learning_s >= 1:
        ends = (datetime.fromtimestamp(s, course.zone) for s in (first_s, first_s + learning_s))
        shade = {"fillcolor": GREY, "opacity": 0.15, "line_width": 0, "layer": "below"}
        words = {"text": "Not scored", "textposition": "top left"}
        figure.add_vrect(*(f"{end:%Y-%m-%d %H:%M}" for end in ends), label=words, **shade)


def _power(courses: Mapping[str, Course]) -> Figure:
    hours = np.unique(courses[BIDDING].steps["time"] // 3600, return_inverse=True)[1]
    hourly_kw = {
        kind: (np.bincount(hours, power_w) / np.bincount(hours))[hours] / 1000
        for kind, power_w in _beside(courses, "power_w").items()
    }
    chart = _timeline(courses, "kW", **hourly_kw)
    chart.line(ORDINARY, "Ordinary", GREY)
    chart.line(BIDDING, "Bidding", BLUE)
    return chart.figure


def _one(courses: Mapping[str, Course], column: str, unit: str, color: str) -> Figure:
    chart = _timeline(courses, unit)
    chart.line(column, unit, color)
    return chart.figure
