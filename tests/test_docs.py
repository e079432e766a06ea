"""The manual, checked against the product. Pages about live processes are run beside their code."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from sim_devices import Scenario
from sim_devices.houses.blueprint import Blueprint
from sim_devices.scenarios.files import built_in
from tests.support import ROOT, run_command, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNS_TO_AN_END = re.compile(
    r"sim-devices (run|sweep|scenarios|weather|dispatch)|idso-server prices"
    r"|edge-agent fit |python (examples/own|-m bench)"
)


def commands():
    text = "".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", " ")
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    return list(
        dict.fromkeys(" ".join(line.split()) for line in lines if RUNS_TO_AN_END.match(line))
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere_and_the_readme_lists_the_page(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_every_scenario_key_and_house_column_is_described():
    page = (ROOT / "docs" / "simulator.md").read_text("utf-8")
    names = [*Scenario.model_fields, *Blueprint.model_fields, *built_in()]
    assert [name for name in names if not re.search(rf"`\[?{name}\]?`", page)] == []


@pytest.mark.soak
@pytest.mark.parametrize("line", commands())
def test_a_command_runs_as_written(line, tmp_path):
    (checkout := tmp_path / "thermobid").mkdir()
    for folder in ("examples", "benchmarks"):
        (checkout / folder).symlink_to(ROOT / folder)
    if "../shared" in line:
        (tmp_path / "shared").symlink_to(shared("").parent)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    words, environment = shlex.split(line, comments=True), os.environ | {"PATH": path}
    done = subprocess.run(words, cwd=checkout, env=environment, capture_output=True, text=True)
    print(done.stdout[-3000:])
    assert done.returncode == 0, done.stderr


@pytest.mark.soak
@pytest.mark.parametrize("name", built_in())
def test_a_built_in_scenario_runs_with_no_files_and_draws_its_report(name, tmp_path, page):
    done = run_command("sim-devices", "run", name, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".js-plotly-plot .main-svg").count() >= 4
