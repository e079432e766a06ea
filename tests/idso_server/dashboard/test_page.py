"""The page in Chromium, over a real server and a live fleet."""

import re

import pytest
from playwright.sync_api import expect

from tests.idso_server.rig import Web, device, fleet

MARKUP = "<script>=1*1<img src=x onerror=alert(1)>"
FLAGS = ["--interval-s", 600, "--window-s", 450, "--speed", 1000, "--db", "ledger.db", "--http", 0]


def traces(page, chart):
    return page.evaluate(f"document.getElementById('{chart}').data?.map((trace) => trace.name)")


def test_the_page_lists_who_needs_a_visit_as_text(processes, mosquitto, connect, page):
    expect.set_options(timeout=60_000)
    server = processes.start("idso-server", "run", "--broker", mosquitto.url, *FLAGS)
    client, alarms = connect(mosquitto.port, "call"), ["no-heat", "too-cold"]
    client.on_call = lambda call: client.send(
        f"bid/{MARKUP}", {"round": call["round"], "devices": [], "alarms": alarms}
    )
    page.route(
        "**/plotly*",
        lambda route: route.fulfill(body="Plotly = {react() {}}", content_type="text/javascript"),
    )
    page.goto(Web(server, processes.folder).url)
    expect(page.locator("#visits")).to_contain_text(MARKUP + "no-heat, too-cold")
    alarms.clear()
    expect(page.locator("#visits")).to_be_hidden()


@pytest.mark.soak
def test_an_operator_watches_a_fleet_and_sets_its_goals(processes, mosquitto, connect, page):
    expect.set_options(timeout=60_000)
    server = processes.start("idso-server", "run", "--broker", mosquitto.url, *FLAGS)
    houses = fleet(processes, mosquitto, "--houses", 30, "--connections", 3)
    web = Web(server, processes.folder)
    page.goto(web.url)
    expect(page.locator("#bids")).to_have_text("3 of 3 bids arrived")
    expect(page.locator("#devices")).to_have_text("30")
    expect(page.locator("#goal")).to_have_text("no limit")
    assert traces(page, "curve-chart") == ["Demand", "Clearing point"]

    def order(token, **fields):
        for name, text in (fields | {"token": token}).items():
            page.fill(f"[name={name}]", text)
        page.click("text=Set goal")

    order("a guess", kw="1")
    expect(page.locator("#answer")).to_contain_text("wrong or missing token")
    order(web.token, kw="1")
    expect(page.locator("#goal")).to_have_text("limit 1 kW")
    expect(page.locator("#troubles")).to_contain_text("the goal is out of reach")
    expect(page.locator("#load-chart .legend")).to_contain_text("Limit")
    assert traces(page, "load-chart") == ["Expected", "Measured", "Limit"]

    page.select_option("[name=kind]", "target")
    order(web.token, kw="90", start="2099-07-01T16:00", end="2099-07-01T20:00")
    expect(page.locator("#goals li")).to_have_text([re.compile("^1 kW limit"), re.compile("2099")])
    page.locator("#goals button").first.click()
    expect(page.locator("#goal")).to_have_text("no limit")

    stranger = connect(mosquitto.port, "call")

    def answer(call):
        idle = {"at": call["round"], "import_wh": 0}
        stranger.bid(MARKUP, {"round": 0})
        stranger.bid("liar", call, device("</dd><b>", 99, 4000, meter=idle))
        stranger.bid("fickle", call, {"id": str(call["round"])})

    stranger.on_call = answer
    expect(page.locator("#names")).to_contain_text(MARKUP)
    expect(page.locator("#names")).to_contain_text("liar/</dd><b>")
    assert not page.locator("#names :not(dt, dd)").count()

    expect(page.locator("#troubles")).to_contain_text("fallen silent")
    houses.kill()
    expect(page.locator("#devices")).to_have_text("2")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    server.kill()
    expect(page.locator("#troubles.grave")).to_contain_text("The server does not answer")
