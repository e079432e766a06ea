"""A trial's files, and its table of scores."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path

from sim_devices.results.result import write_csv
from sim_devices.trial.run import Course
from sim_devices.trial.score import TrialScore

BIDDING, ORDINARY = "bidding", "ordinary"
_LOGS = {BIDDING: "log.csv", ORDINARY: "ordinary.csv"}
_ROWS: dict[str, Callable[[TrialScore], float | None]] = {
    "Days scored": lambda score: score.days,
    "Energy, kWh": lambda score: score.kwh,
    "Cost": lambda score: score.cost_cents / 100,
    "Discomfort": lambda score: score.discomfort_cents / 100,
    "Loss, with a cent for each start": lambda score: score.loss_cents / 100,
    "Starts a day": lambda score: score.starts / score.days,
    "Hours of backup heat": lambda score: score.backup_hours,
    "Most above the target, °C": lambda score: score.warmest_k,
    "Most below the target, °C": lambda score: score.coldest_k,
    "Error of its one-hour forecast, °C": lambda score: score.hour_ahead_error_k,
    "Set points written a day": lambda score: score.writes / score.days or None,
    "Most written in an hour": lambda score: score.most_writes_in_an_hour or None,
}


def write_log(folder: Path, kind: str, course: Course) -> None:
    steps = course.steps
    write_csv(
        folder / _LOGS[kind], {name: steps[name] for name in steps.dtype.names or ()}, course.zone
    )


def write_summary(folder: Path, scores: Mapping[str, TrialScore]) -> None:
    kept = {
        kind: asdict(score) | {"loss_cents": score.loss_cents} for kind, score in scores.items()
    }
    (folder / "trial.json").write_text(json.dumps({"version": 1, **kept}, indent=2), "utf-8")


def score_table(scores: Mapping[str, TrialScore]) -> list[list[str]]:
    """The first row is the heading. Money is in whole units of the tariff's currency."""
    rows = [["", *scores]]
    for label, figure in _ROWS.items():
        values = list(map(figure, scores.values()))
        if any(value is not None for value in values):
            rows.append([label, *("" if value is None else f"{value:.2f}" for value in values)])
    return rows
