import csv

import numpy as np
import pytest

from sim_devices import InputError, load_scenario, simulate
from sim_devices.compare.contest import contest
from sim_devices.compare.table import table_of, verdicts
from sim_devices.parts.calendar import seconds
from sim_devices.rivals.arena import Arena
from sim_devices.rivals.cycling import Cycling
from sim_devices.rivals.programme import PeakDays, Programme
from sim_devices.rivals.search import Knob, explore
from sim_devices.rivals.setback import Setback
from sim_devices.rivals.tariff import PeakTariff
from sim_devices.runs.plan import RunPlan, unwatched
from tests.support import run_command

SMALL = {"houses": 60, "strategy": "linear", "interval_s": 900, "link": "direct", "warmup_days": 0}
HOUR = 4


def demo(**keys):
    return load_scenario("demo").changed(**SMALL | keys)


@pytest.fixture(scope="module")
def plan():
    return RunPlan.of(demo(), None, unwatched)


@pytest.fixture(scope="module")
def arena(plan):
    return Arena(plan.setting, plan.new_strategy(), plan.goals)


@pytest.fixture(scope="module")
def cycled(plan, arena):
    return arena.score(Cycling(plan.setting.supply))


@pytest.fixture(scope="module")
def free(arena, cycled):
    return arena.score(Programme())


@pytest.fixture
def today(plan):
    return PeakDays(np.array([plan.setting.calendar.reported.start]), 14, 20)


def test_none_is_a_plain_run_with_no_limit_whatever_was_tried_before(free):
    plain = simulate(demo(shave_percent=None, baseline="none"))
    houses, keys = plain.houses, plain.scenario
    wear = keys.comfort.cents_per_start * houses["starts"]
    assert free.load_kw.tolist() == plain.intervals["load_kw"].tolist()
    assert free.loss_cents == pytest.approx(
        houses["discomfort"] / keys.mu + houses["hvac_cost"] + wear
    )


def test_cycling_holds_off_no_more_than_the_limit_needs(plan, cycled, free):
    load_kw, limit_kw = cycled.load_kw, plan.limit_kw[0]
    first = (free.load_kw > 0.95 * limit_kw).argmax()
    assert first > 8 * HOUR
    assert load_kw[:first].tolist() == free.load_kw[:first].tolist()
    assert 0.97 * limit_kw < load_kw.max() < 1.01 * limit_kw < free.load_kw.max()


def test_an_event_cools_ahead_and_then_lets_the_rooms_warm(arena, free, today):
    event = Setback(today, ahead_k=1, setback_k=2, begin_hour=12, rise_hours=6, fall_hours=3)
    moved_k = arena.score(event).indoor_c - free.indoor_c
    assert not moved_k[: 9 * HOUR].any()
    assert moved_k[11 * HOUR : 13 * HOUR].mean() < -0.3
    assert moved_k[17 * HOUR : 19 * HOUR].mean() > 1
    assert str(event) == (
        "targets move 1.0 °C towards more running by 12:00, are 2.0 °C towards less by 18:00, "
        "and are normal by 21:00"
    )


def test_a_tariff_cuts_the_load_and_its_premium_is_no_loss(plan, arena, free, today):
    calendar = plan.setting.calendar
    tariff = PeakTariff(today, seconds(calendar.reported), 30, 14, 2, 2, 1)
    hours_s = calendar.reported.start + 3600 * np.array([14, 15, 16, 18, 18.5, 19])
    told = tariff.tariff(plan.setting.supply)
    assert told.forecast_prices.at(hours_s) == pytest.approx([10, 25, 40, 40, 25, 10])
    score = arena.score(PeakTariff(today, seconds(calendar.reported), 5, 14.47, 0.01, 4, 0.01))
    plain = demo(time_of_use=["daily 14:30 15", "daily 18:30 10"], shave_percent=None)
    assert score.load_kw.tolist() == simulate(plain).intervals["load_kw"].tolist()
    saved_kw = free.load_kw - score.load_kw
    assert saved_kw[15 * HOUR : 18 * HOUR].mean() > 0
    saved_cents = (free.energy_cents - score.energy_cents).sum()
    assert saved_cents == pytest.approx(10 * saved_kw.sum() / HOUR, abs=0.5)


def test_the_search_closes_in_on_the_least_cost_within_its_bounds():
    tried = []

    def cost(point):
        tried.append(((point[0] - 3) ** 2 + 5 * (point[1] + 1) ** 2, *point))
        return tried[-1][0]

    explore(cost, [Knob(0, 1, 0, 10), Knob(4, 1, 0, 10)], 60)
    assert len(tried) == 60
    assert min(tried)[1:] == pytest.approx((3, 0), abs=0.1)


def test_the_command_writes_a_row_for_each_method_and_one_page(tmp_path):
    (tmp_path / "mine.toml").write_text("interval_s = 900\nspread = 0.15\nmu = 10\n")
    flags = "--houses", 30, "--strategy", "one-step", "--warmup-days", 0, "--shave-percent", 20
    done = run_command("sim-devices", "compare", "mine.toml", *flags, "--tries", 1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "out" / "mine-compare"
    lines = (out / "compare.csv").read_text().splitlines()
    assert lines[0].startswith("method,peak_kw,limit_kw,loss_cents,worst_k,starts,")
    rows = {row["method"]: row for row in csv.DictReader(lines)}
    assert list(rows) == ["market", "cycling", "setback", "tariff", "none", "optimum"]
    assert min(rows, key=lambda method: float(rows[method]["loss_cents"])) == "optimum"
    assert float(rows["optimum"]["peak_kw"]) <= float(rows["optimum"]["limit_kw"])
    assert rows["cycling"]["settings"] in (out / "compare.html").read_text("utf-8")
    assert "Peak tariff" in done.stdout


@pytest.mark.soak
def test_a_limit_that_never_binds_costs_nothing_and_is_noted():
    found = contest(demo(houses=3, limit_kw=1000, baseline="none"), tries=2)
    assert table_of(found)["limit_cost_cents"] == pytest.approx([0] * 6)
    assert "try a lower one" in verdicts(found)[-1][1]


@pytest.mark.parametrize(
    ("name", "cure"), [("household", "--shave-percent"), ("homes", r"leave out \[homes\]")]
)
def test_a_scenario_that_the_rivals_cannot_play_is_refused(name, cure):
    with pytest.raises(InputError, match=cure):
        contest(load_scenario(name), tries=1)


def test_a_runs_summary_has_the_same_costs_and_the_worth_of_the_peak(cycled, free):
    result = simulate(demo(peak_worth=200))
    figures = result.figures
    assert figures["cycling_limit_cost_per_house"] == pytest.approx(cycled.added_cents(free))
    assert result.houses["gain_over_cycling"].mean() == pytest.approx(
        figures["cycling_limit_cost_per_house"] - figures["limit_cost_per_house"], abs=1e-5
    )
    worth = 200 * (figures["baseline_peak_kw"] - figures["peak_kw"])
    assert figures["welfare_change_with_peak"] == pytest.approx(figures["welfare_change"] + worth)


@pytest.mark.soak
def test_on_the_demo_the_market_holds_the_limit_for_the_least():
    table = table_of(contest(load_scenario("demo").changed(link="direct"), tries=30))
    cost = dict(zip(table["method"], table["limit_cost_cents"], strict=True))
    over = dict(zip(table["method"], table["over_limit_percent"], strict=True))
    assert over["market"] <= 1
    assert cost["market"] <= cost["cycling"] / 2
    for rival in "setback", "tariff":
        assert over[rival] > 1 or cost["market"] < cost[rival]
