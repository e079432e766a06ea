import csv

import numpy as np
import pytest

from sim_devices import InputError, load_scenario, simulate, sweep
from sim_devices.sweeps import cases
from sim_devices.sweeps.report import sweep_html
from tests.support import run_command, wait_until

SMALL = [
    "--set",
    "houses=3",
    "--set",
    "warmup_days=0",
    "--set",
    "baseline=none",
    "--workers",
    1,
    "--out",
    "out",
]


@pytest.fixture
def scenario():
    return load_scenario("household").changed(houses=3, warmup_days=0)


def test_an_edited_strategy_is_run_again(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(cases, "files", lambda _package: tmp_path)
    monkeypatch.setattr(cases, "_code", cases._code.__wrapped__)
    fingerprints = []
    for source in ("bid = 10", "bid = 20", "bid = 20"):
        (tmp_path / "mine.py").write_text(source)
        fingerprints.append(cases.Case({}, scenario).fingerprint)
    assert fingerprints[0] != fingerprints[1] == fingerprints[2]


def test_a_killed_sweep_resumes_and_plots_each_line(processes, tmp_path):
    words = ["sweep", "--vary", "mu=0.1,1,10", "--vary", "types=low,high", "--seeds", 2, *SMALL]
    words += ["--set", "interval_s=900"]
    first = processes.start("sim-devices", *words)
    wait_until(lambda: "2/12" in first.output)
    first.kill()
    first.wait()
    kept = {
        file: file.stat().st_mtime_ns
        for file in sorted(tmp_path.glob("out/runs/*"))
        if file.stat().st_size
    }
    done = run_command("sim-devices", *words, cwd=tmp_path)
    assert f"12 runs, of which {len(kept)} were done before" in done.stdout
    assert all(file.stat().st_mtime_ns == written for file, written in kept.items())

    rows = list(csv.DictReader((tmp_path / "out" / "sweep.csv").read_text().splitlines()))
    assert len({(row["mu"], row["types"], row["seed"]) for row in rows if row["peak_kw"]}) == 12
    drawn = (tmp_path / "out" / "sweep.html").read_text("utf-8")
    assert '"name":"types low"' in drawn and '"name":"types high"' in drawn


@pytest.mark.soak
def test_a_browser_draws_the_sweeps_lines(tmp_path, page):
    words = "sweep", "--vary", "mu=1,10", "--vary", "types=low,high", *SMALL
    run_command("sim-devices", *words, cwd=tmp_path, check=True)
    page.goto((tmp_path / "out" / "sweep.html").as_uri())
    assert page.locator(".legendtext").all_text_contents()[:2] == ["types low", "types high"]


def test_the_page_plots_a_limits_cost_to_scale_and_names_seeds_only_if_they_vary():
    table = {
        "shave_percent": np.array([5, 25]),
        "seed": np.array([1, 1]),
        "limit_cost_per_house": np.array([0.03, 187]),
        "error": np.array(["", ""]),
    }
    drawn = sweep_html("demo", table, ["shave_percent"])
    assert "What the limit costs" in drawn and '"dtick":"D2"' not in drawn
    assert "over the seeds" not in drawn
    assert "over the seeds" in sweep_html("demo", table, ["shave_percent", "seed"])


def test_the_page_speaks_in_the_price_files_currency_also_when_resumed(scenario, tmp_path):
    rows = [f"2003-07-02T{hour:02}:00-05:00,80" for hour in range(24)]
    (path := tmp_path / "prices.csv").write_text("\n".join(["time,price (GBP/MWh)", *rows]))
    for _ in range(2):
        table = sweep(scenario.changed(prices=path), {"mu": [1]}, tmp_path / "out", workers=1)
        assert table["currency"].tolist() == ["GBP"]
    drawn = sweep_html("household", table, ["mu"]).replace("\\u002f", "/")
    assert "p/kWh" in drawn and "cents/kWh" not in drawn


def test_it_goes_on_past_a_failed_run(scenario, tmp_path):
    table = sweep(scenario, {"shave_kw": [9000, 1]}, tmp_path, workers=1)
    assert "more than the baseline's whole peak" in table["error"][0]
    assert table["error"][1] == ""
    assert table["limit_kw"][1] == pytest.approx(table["baseline_peak_kw"][1] - 1)


def test_a_dask_cluster_gives_what_a_single_run_does(scenario, tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        vary = {"comfort.target": ["20C", "24C"]}
        table = sweep(scenario, vary, tmp_path, scheduler=cluster.scheduler_address)
    alone = simulate(scenario.changed(comfort={"target": "24C"}))
    assert table["energy_kwh"][0] > table["energy_kwh"][1] == alone.figures["energy_kwh"]


def test_a_key_that_is_given_twice_is_refused():
    done = run_command("sim-devices", "sweep", "--vary", "mu=1,2", "--set", "mu=5")
    assert (done.returncode, "mu is given twice" in done.stderr) == (2, True)


def test_a_bad_value_is_refused_before_any_run(scenario, tmp_path):
    with pytest.raises(InputError, match="mu: should be greater"):
        sweep(scenario, {"mu": [1, -1]}, tmp_path)
    assert not list(tmp_path.iterdir())
