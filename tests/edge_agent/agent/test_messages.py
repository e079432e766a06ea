"""What the agent sends to the operator, and which of the operator's messages it heeds."""

import json

import pytest

from tests.edge_agent.desk import MONDAY_S, Desk

ROOT = "tes/v1/feeder/"
TIMES = {"duration_s": 300, "starts_in_s": 0}


def connect(folder, tables=""):
    desk = Desk(folder, outdoor_c=None, top='broker = "mqtt://127.0.0.1:1"', tables=tables)
    desk.sent = []
    desk.site.market.link.send = lambda topic, payload: desk.sent.append(
        (topic, json.loads(payload))
    )
    desk.wait(290)
    return desk


def call(desk, round_, retained=False, **more):
    said = {"round": round_, "closes_in_s": 0} | TIMES | more
    desk.site.market._deliver(ROOT + "call", json.dumps(said).encode(), retained)


def price(desk, round_, cents, retained=False):
    said = {"round": round_, "price": cents, "rank": 1, "status": "free"} | TIMES
    desk.site.market._deliver(ROOT + "price", json.dumps(said).encode(), retained)


@pytest.fixture
def desk(tmp_path):
    return connect(tmp_path)


def test_a_bid_holds_a_price_and_a_power_and_nothing_of_the_home(desk):
    call(desk, 300)
    [(topic, bid)] = desk.sent
    assert topic == ROOT + "bid/lab-1" and set(bid) == {"round", "devices"}
    assert set(bid["devices"][0]) == {"id", "fixed_w", "steps"}


def test_messages_that_come_twice_late_retained_or_broken_change_nothing(desk):
    call(desk, 300)
    call(desk, 600)
    price(desk, 600, 7, retained=True)
    price(desk, 600, 10)
    for round_ in (300, 600, 900):
        price(desk, round_, 99)
    call(desk, 300)
    call(desk, 900, retained=True)
    call(desk, 900, duration_s=-1)
    call(desk, 600)
    assert [bid["round"] for _, bid in desk.sent] == [300, 600, 600]
    assert desk.sent[1] == desk.sent[2] and desk.agent.trader.price(desk.clock.s) == 10


def test_the_operators_outdoor_temperature_stands_in_for_an_hour(desk):
    call(desk, 300, outdoor_c=5)
    desk.wait(3500, 100)
    assert desk.closed == ""
    desk.wait(200, 100)
    assert desk.closed == "G+Y"


def test_a_call_that_comes_while_it_stops_starts_nothing(desk):
    desk.indoor.value = 35
    desk.shut_down()
    desk.clock.s += 100
    call(desk, 300)
    assert not desk.sent and not desk.thermostat.relays.wanted


def test_a_follower_obeys_the_markets_price_and_sends_nothing(tmp_path):
    desk = connect(tmp_path, "[follow]\nmarket = true")
    for round_, cents, closed in ((300, -900, "G+Y"), (600, -900, "G+Y"), (900, 900, "")):
        price(desk, round_, cents)
        desk.wait(290)
        assert desk.closed == closed
    assert not desk.sent


def test_a_followers_own_rounds_are_an_interval_apart_whatever_the_date_does(tmp_path):
    desk = Desk(tmp_path, tables='[follow]\ntariff = ["daily 00:00 10"]')
    rounds = [desk.thermostat.controller.orders.round]
    for _ in range(3):
        desk.clock.date_s -= 10**6
        desk.step(307)
        rounds.append(desk.thermostat.controller.orders.round)
    assert rounds == [MONDAY_S + 300 * n for n in range(4)]


def test_the_log_says_each_reason_and_each_alarm_once(tmp_path, caplog):
    caplog.set_level("INFO")
    desk = Desk(tmp_path)
    desk.wait(100)
    desk.outdoor.value = None
    desk.wait(130)
    desk.relays.gone = True
    desk.wait(30)
    for words in ("It is resting for 300 s", "It is resting", "alarm: outdoor", "alarm: relays"):
        assert caplog.text.count(words) == 1
