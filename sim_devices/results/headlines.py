"""A result in a few plain sentences, for the terminal and the top of the report."""

from collections.abc import Sequence

from sim_devices.parts.findings import Findings, RunData
from sim_devices.scenarios.scenario import Scenario


def subject(scenario: Scenario) -> str:
    days = "1 day" if scenario.days == 1 else f"{scenario.days} days"
    if not scenario.houses:
        return f"{days} from {scenario.start}, {scenario.link} link"
    return (
        f"{scenario.houses:,} houses, {days} from {scenario.start}, strategy {scenario.strategy}, "
        f"{scenario.model} model, {scenario.link} link"
    )


def headlines(result: RunData, found: Sequence[Findings]) -> list[tuple[str, str]]:
    """Each is a label and a sentence."""
    known = {name: value for name, value in result.figures.items() if value is not None}
    if "limit_cost_per_house" in known and "avoided_peak_worth" not in known:
        known.pop("welfare_change", None)  # against no limit at all, which is not on offer
    money = result.money
    words = {
        "other": result.baseline_name,
        "sign": money.sign,
        "units": money.units,
        "cents": money.cents,
    }
    if (over := known.get("over_limit_percent")) is not None and "limit_kw" in known:
        words["excess"] = f"exceeded by at most {over:.2f}%" if over else "never exceeded"
    lines = [
        (label, "".join(_filled(part, known | words) for part in parts)) for label, *parts in _LINES
    ]
    lines += [line for findings in found for line in findings.headlines]
    if infeasible := known["infeasible_intervals"]:
        lines.append(("Warning", f"the goal was out of reach in {infeasible:.0f} intervals"))
    lines += [("Note", note) for findings in found for note in findings.notes]
    return [(label, sentence) for label, sentence in lines if sentence]


def _filled(template: str, values: dict[str, float | str]) -> str:
    """Nothing, if the run lacks a figure that the template needs."""
    money = {f"{name}_100": v / 100 for name, v in values.items() if not isinstance(v, str)}
    try:
        return template.format_map(values | money)
    except KeyError:
        return ""


_LINES = (
    (
        "Limit's cost",
        "{limit_cost_per_house:z,.1f} {cents} a house in comfort, energy and wear, against "
        "{cycling_limit_cost_per_house:z,.1f} by cycling the units",
    ),
    (
        "Peak",
        "{peak_kw:,.1f} kW",
        ", against {baseline_peak_kw:,.1f} kW with {other} ({peak_change_percent:+.1f}%)",
    ),
    ("Limit", "{limit_kw:,.1f} kW", ", {excess}"),
    ("Target", "followed to {tracking_rms_percent:.2f}% RMS"),
    ("Price", "{lowest_price:.1f} to {highest_price:.1f} {cents}/kWh, mean {mean_price:.1f}"),
    (
        "Comfort",
        "every house within {most_below_target_k:.1f} °C below and {most_above_target_k:.1f} above "
        "its target",
    ),
    (
        "Starts",
        "{starts_per_house:.0f} a house",
        ", against {baseline_starts_per_house:.0f} with {other}",
    ),
    (
        "Supply cost",
        "{sign}{procurement_cost_100:,.0f}",
        ", against {sign}{baseline_procurement_cost_100:,.0f} ({cost_change_percent:+.1f}%)",
    ),
    (
        "Welfare",
        "{welfare_change_100:+,.0f} {units} against {other}, comfort and cost together",
        "; {welfare_change_with_peak_100:+,.0f} with the worth of the avoided peak",
    ),
)
