"""The tutorials, typed into a shell in their order. Only the ports differ from the page."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.support import ROOT, Process, free_port, program, wait_until

pytestmark = pytest.mark.soak
NUMBER = re.compile(r"\d+\.\d+")


class Reader:
    """A line that ends in "# terminal N" keeps running; any other must end well."""

    def __init__(self, folder, processes):
        self.folder, self._processes = folder, processes
        self.ports = {usual: str(free_port()) for usual in ("1883", "8080", "8090")}
        shutil.copytree(ROOT / "examples", folder / "examples")
        with (folder / "examples/bench-tariff.toml").open("a") as file:
            file.write(f"port = {self.ports['8090']}\n")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._env = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1", "no_proxy": "*"}
        self.lines, self.quotes = [], []

    def opens(self, page):
        text = (ROOT / "docs" / page).read_text("utf-8").replace("\\\n", " ")
        self.quotes = "".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL)).splitlines()
        self.lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()

    def types(self, expected="", extra=""):
        line, _, terminal = self.lines.pop(0).replace("8080", self.ports["8080"]).partition("#")
        assert expected in line
        shell = [program("sh"), "-c", f"exec {line} {extra}"]
        if terminal:
            log = self.folder / f"{len(self.lines)}.log"
            self._processes.started.append(started := Process(shell, log, self.folder, self._env))
            return started
        done = subprocess.run(shell, cwd=self.folder, env=self._env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def browses(self, port):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.ports[port]}") as answer:
            return answer.read().decode()

    def rows(self, name):
        return list(csv.DictReader((self.folder / name).read_text("utf-8").splitlines()))


@pytest.fixture
def reader(tmp_path, processes):
    return Reader(tmp_path, processes)


def ends_clean(bench, agent):
    """By SIGTERM, since the children of a background job ignore Ctrl-C."""
    bench.terminate()
    assert bench.wait(60) == 0 and "Verdict: clean" in bench.output
    agent.terminate()
    agent.wait(60)
    assert "breaker" in agent.output


def numbers(text):
    return [float(each) for each in NUMBER.findall(text)]


def test_a_first_study(reader):
    reader.opens("first-study.md")
    said = reader.types()
    assert reader.quotes
    for quote in reader.quotes:  # the page is of a base install, and `fast` rounds differently
        [line] = (line.strip() for line in said.splitlines() if line.strip().startswith(quote[:12]))
        assert NUMBER.sub("", line) == NUMBER.sub("", quote)
        assert numbers(line) == pytest.approx(numbers(quote), rel=0.03)
    market, cycling = re.search(r"cost ([\d.]+) cents.*against ([\d.]+)", said).groups()
    assert float(market) < float(cycling)
    while reader.lines:
        reader.types()
    for page in ("first/report", "compare/compare", "sweep/sweep"):
        assert (reader.folder / f"out/{page}.html").exists()
    small, middle, large = (float(row["mean_price"]) for row in reader.rows("out/sweep/sweep.csv"))
    assert small < 10.5 and large - middle > middle - small
    assert reader.rows("out/again/intervals.csv") == reader.rows("out/study/intervals.csv")


def test_a_thermostat_on_the_wall(reader):
    reader.opens("first-thermostat.md")
    (bench := reader.types("--rig set-point")).wait_for("Now run")
    reader.types("cat")
    assert "thermostat.set_point: 22 °C" in reader.types("probe")
    (agent := reader.types("run")).wait_for("Its set point follows the price")
    assert "<html" in reader.browses("8090")

    def moved_both_ways():
        set_c = [22, *map(float, re.findall(r"set to ([\d.]+)", bench.output))]
        return min(set_c) < 22 < max(set_c)

    wait_until(moved_both_ways, "cooling ahead and coasting", timeout_s=480)
    ends_clean(bench, agent)

    reader.types("faults.txt")
    (bench := reader.types("bench")).wait_for("Now run")
    reader.types("cat")
    assert "G closed" in reader.types("--pulse G")
    (agent := reader.types("run")).wait_for("is within its bid", timeout_s=180)
    bench.wait_for("relays: G+Y")
    assert "23.0 °C" in reader.types("set")
    reader.types("sensor-dead")
    agent.wait_for("It is off for safety")
    agent.wait_for("cleared: sensor [no-reading]", timeout_s=120)
    ends_clean(bench, agent)
    reader.types("export")
    assert any("no-reading" in row["alarms"] for row in reader.rows("record.csv"))
    assert not reader.lines


def test_a_simulator_and_a_device_in_the_loop(reader):
    reader.opens("in-the-loop.md")
    bidding, ordinary = re.search(r"Loss.*?([\d.]+) +([\d.]+)", reader.types("trial")).groups()
    assert float(bidding) < float(ordinary)
    assert "Verdict: clean" in reader.types("bench")

    port = reader.ports["1883"]
    reader.types("idso-server", extra=f"--port {port}").wait_for("market '")
    (heater := reader.types("bidder.py", extra=port)).wait_for("price 10: on")
    assert "<html" in reader.browses("8080")
    assert json.loads(reader.types("curl"))["id"] == 1
    heater.wait_for("price 15.001: off")
    assert not reader.lines
