"""Version 2.0b, against `openleadr`'s own server in this process."""

import contextlib
import random
import re
from datetime import UTC, datetime, timedelta
from xml.sax.saxutils import escape

import pytest

from idso_server.openadr.keys import OpenAdrKeys
from tests.edge_agent.desk import MONDAY_S
from tests.feeds.damage import tries
from tests.feeds.stand_in import HOUR
from tests.feeds.utility import Office
from tests.support import free_port
from thermobid.errors import PeerError

pytestmark = pytest.mark.filterwarnings("ignore::Warning:(signxml|openleadr|aiohttp)")

VEN, NAME = "007", "Tom & Co <feeder>"
KEYS = OpenAdrKeys(url="https://a.example", version="2.0b", ven_name="v")
POWER = {"name": "powerReal", "description": "RealPower", "unit": "W", "scale": "M"}
POWER |= {"power_attributes": {"hertz": 50, "voltage": 230, "ac": True}}
MONEY = {"name": "currencyPerKWh", "description": "currencyPerKWh", "unit": "USD", "scale": "c"}


def event(id_, name, kind, values, unit=None, status="far", priority=0, **descriptor):
    """Hours from Monday's start."""
    start, hour = datetime.fromtimestamp(MONDAY_S, UTC), timedelta(hours=1)
    intervals = [{"duration": hour, "signal_payload": value} for value in values]
    signal = {"signal_name": name, "signal_type": kind, "signal_id": "s", "intervals": intervals}
    descriptor |= {"event_id": id_, "modification_number": 0}
    descriptor |= {"event_status": status, "priority": priority}
    return {
        "event_descriptor": descriptor | {"market_context": "oadr://x", "created_date_time": start},
        "active_period": {"dtstart": start, "duration": hour * len(values)},
        "event_signals": [signal | {"measurement": unit and dict(unit)}],
        "targets": [{"ven_id": VEN}],
        "response_required": "always",
    }


class Utility:
    """Its own queue goes by the real date, so each message is handed to it."""

    def __init__(self):
        from openleadr import OpenADRServer, hooks

        self.outbox, self.events, self.requests, self.readings = [], [], [], []
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/OpenADR2/Simple/2.0b"
        self.server = server = OpenADRServer("UTILITY", http_host="127.0.0.1", http_port=port)
        server.add_handler("on_create_party_registration", self._register)
        server.add_handler("on_register_report", self._offered)
        server.add_handler("on_poll", lambda ven_id: self.outbox.pop(0) if self.outbox else None)
        server.add_handler("on_created_event", lambda ven_id, event_id, opt_type: None)
        server.add_handler("on_request_event", lambda ven_id: None)
        hooks.register("before_parse", self._heard)
        self.unhook = lambda: hooks.HOOKS["before_parse"].remove(self._heard)

    def send(self, *events):
        self.outbox.append(("oadrDistributeEvent", {"events": list(events), "request_id": "r"}))

    def choices(self):
        pair = r"<ei:eventID>(.*?)<.*?<ei:optType>(.*?)<"
        return dict(re.findall(pair, "".join(self.requests), re.DOTALL))

    def codes(self):
        pair = r"<ei:eventResponse>\s*<ei:responseCode>(\d+)<.*?<ei:eventID>(.*?)<"
        return {id_: int(code) for code, id_ in re.findall(pair, "".join(self.requests), re.DOTALL)}

    async def _heard(self, content):
        self.requests.append(content.decode())

    def _register(self, registration):
        return (VEN, "registration-1") if registration["ven_name"] == NAME else False

    def _offered(self, report):
        (point,) = report["report_descriptions"]
        half_hour = timedelta(minutes=30)
        return [(point["r_id"], self.readings.extend, half_hour, 2 * half_hour)]


@pytest.fixture
async def utility():
    utility = Utility()
    await utility.server.run()
    yield utility
    await utility.server.stop()
    utility.unhook()


async def test_events_are_followed_answered_changed_and_cancelled(utility, tmp_path):
    office = Office(tmp_path, utility.url, "2.0b", ven_name=NAME, shed_limits_kw=[90, 70, 50])
    utility.send(
        event("001", "LOAD_DISPATCH", "setpoint", [0.08, 0.08], POWER),
        event("shed", "SIMPLE", "level", [1, 2, 0]),
        event("cents", "ELECTRICITY_PRICE", "price", [31, -2], MONEY),
        event("bare", "ELECTRICITY_PRICE", "price", [0.5], priority=1),
        event("drill", "SIMPLE", "level", [3, 3, 3], test_event=True),
        event("odd", "CHARGE_STATE", "setpoint", [1]),
    )
    assert not await office.poll()
    assert office.limits_kw(0, 1, 2) == [80, 70, None]
    assert office.goals("supply_price", 0, 1, 2) == [50, -2, 10]
    assert "event odd is not followed: its signal CHARGE_STATE" in office.troubles
    accepted = dict.fromkeys(["001", "shed", "cents", "bare", "drill"], "optIn")
    assert utility.choices() == accepted | {"odd": "optOut"}
    assert utility.codes() == dict.fromkeys(accepted, 200) | {"odd": 460}
    assert f"<ei:venID>{VEN}<" in utility.requests[-1]
    cancelled = event("shed", "SIMPLE", "level", [1, 2, 0], status="cancelled")
    utility.send(event("001", "LOAD_DISPATCH", "setpoint", [85, 85]), cancelled)
    await office.poll(0.01)
    assert (office.limits_kw(0, 1), office.goals("supply_price", 0)) == ([85, 85], [10])
    assert office.troubles == ""


async def test_an_event_is_followed_if_it_has_no_target_or_one_of_ours(utility, tmp_path):
    """Conformance rules 22 and 48. The codes are those of `openleadr.enums.STATUS_CODES`."""
    ours = {
        "all": [],
        "ven": [{"ven_id": "008"}, {"ven_id": VEN}],
        "group": [{"group_id": "12"}, {"ven_id": "008"}],
        "resource": [{"resource_id": escape(NAME)}],
    }
    theirs = {
        "neighbour": [{"ven_id": "008"}],
        "ven-named-as-our-group": [{"ven_id": "12"}],
        "group-named-as-our-ven": [{"group_id": VEN}],
    }
    office = Office(tmp_path, utility.url, "2.0b", ven_name=NAME, targets=["12"])
    utility.send(
        *(
            event(id_, "LOAD_DISPATCH", "setpoint", [kw]) | {"targets": targets}
            for kw, aimed in [(80, ours), (5, theirs)]
            for id_, targets in aimed.items()
        )
    )
    assert not await office.poll()
    assert office.limits_kw(0) == [80]
    assert utility.choices() == dict.fromkeys(ours, "optIn") | dict.fromkeys(theirs, "optOut")
    assert utility.codes() == dict.fromkeys(ours, 200) | dict.fromkeys(theirs, 462)
    assert "event neighbour is not followed: it is aimed at venID 008" in office.troubles


def test_a_signal_for_one_class_of_device_is_not_a_limit_for_the_feeder():
    """The library cannot write a signal's own target, so it is put in as the schema has it."""
    from idso_server.openadr.v2_messages import read, understood, written

    both = event("e", "LOAD_DISPATCH", "setpoint", [5])
    both["event_signals"] += event("e", "LOAD_DISPATCH", "setpoint", [80])["event_signals"]
    xml = written("oadrDistributeEvent", events=[both], request_id="r", vtn_id="V")
    power = b"http://docs.oasis-open.org/ns/emix/2011/06/power"
    asset = b'<endDeviceAsset xmlns="%s"><mrid>Water_Heater</mrid></endDeviceAsset>' % power
    xml = xml.replace(b"<ei:signalName", b"<ei:eiTarget>%s</ei:eiTarget><ei:signalName" % asset, 1)
    (found,) = read(xml).all("oadrEvent")
    for targets, limits_w in ((), [80e3]), (("Water_Heater",), [5e3, 80e3]):
        directives = understood(found, KEYS.model_copy(update={"targets": targets}), VEN).directives
        assert [directive.value for directive in directives] == limits_w


def test_a_random_start_delays_the_whole_event_by_an_amount_that_stays():
    """Conformance rules 30 and 66."""
    from idso_server.openadr.v2_messages import read, understood, written

    def spans_s(ven_name, values=(80,), status="far", startafter_s=600):
        sent = event("e", "LOAD_DISPATCH", "setpoint", values, status=status)
        sent["active_period"]["tolerance"] = {"startafter": timedelta(seconds=startafter_s)}
        message = read(written("oadrDistributeEvent", events=[sent], request_id="r", vtn_id="V"))
        keys = KEYS.model_copy(update={"ven_name": ven_name})
        steps = understood(message.all("oadrEvent")[0], keys, VEN).directives
        return [(step.start_s - MONDAY_S, step.end_s - step.start_s) for step in steps]

    delays_s, lengths_s = zip(*(spans_s(f"feeder-{n}")[0] for n in range(20)), strict=True)
    assert 0 <= min(delays_s) < 200 and 400 < max(delays_s) <= 600
    assert lengths_s == pytest.approx([HOUR] * 20)
    assert spans_s("v", values=(70, 60))[:1] == spans_s("v", status="completed") == spans_s("v")
    assert spans_s("v", startafter_s=0) == [(0, HOUR)]
    assert spans_s("v", status="completed", startafter_s=0) == []


async def test_reports_go_on_through_a_new_registration_until_they_are_cancelled(utility, tmp_path):
    office = Office(tmp_path, utility.url, "2.0b", ven_name=NAME)
    assert not await office.poll()
    await office.poll(0.9)
    assert not utility.readings
    await office.poll(1.1)
    utility.outbox.append(("oadrRequestReregistration", {}))
    assert not await office.poll(2.1)
    hours = [((time.timestamp() - MONDAY_S) / HOUR, kw) for time, kw in utility.readings]
    assert hours == [(0, 90), (0.5, 90), (1, 90), (1.5, 90)]
    (asked,) = utility.server.services["report_service"].requested_reports[int(VEN)]
    ended = {"report_request_id": asked.report_request_id, "report_to_follow": False}
    utility.outbox.append(("oadrCancelReport", ended | {"request_id": "r"}))
    await office.poll(4)
    await office.poll(5)
    assert len(utility.readings) == 4


async def test_a_duration_of_zero_is_an_event_without_end_or_a_single_report(utility, tmp_path):
    """Conformance rule 47. The library writes zero as a bare P, which the schema allows."""
    endless = event("e", "LOAD_DISPATCH", "setpoint", [80])
    (interval,) = endless["event_signals"][0]["intervals"]
    endless["active_period"]["duration"] = interval["duration"] = timedelta(0)
    once = {"report_specifier_id": "feeder-usage", "granularity": timedelta(0)}
    once |= {"report_back_duration": timedelta(0)}
    once |= {"specifier_payloads": [{"r_id": "feeder-load", "reading_type": "Mean"}]}
    asked = [{"report_request_id": "once", "report_specifier": once}]
    utility.outbox.append(("oadrCreateReport", {"report_requests": asked}))
    utility.send(endless)
    office = Office(tmp_path, utility.url, "2.0b", ven_name=NAME)
    for hour in 0, 0.25, 0.5:
        assert not await office.poll(hour)
    assert office.limits_kw(1, 100) == [80, 80]
    assert sum("oadrUpdateReport" in sent and ">once<" in sent for sent in utility.requests) == 1


@pytest.mark.parametrize(
    ("asked_min", "polled_min"), [(10, [0, 10, 59, 30]), (24 * 60, [0, 60, 30])]
)
async def test_it_polls_no_more_often_than_the_vtn_asks_but_at_least_hourly(
    utility, tmp_path, asked_min, polled_min
):
    """The schema allows one poll in each `oadrRequestedOadrPollFreq`. The clock ends set back."""
    utility.server.services["registration_service"].poll_freq = timedelta(minutes=asked_min)
    office, polled = Office(tmp_path, utility.url, "2.0b", ven_name=NAME), []
    for minute in 0, 9, 10, 19, 59, 60, 30:
        utility.requests.clear()
        assert not await office.poll(minute / 60)
        polled += [minute for request in utility.requests if "oadrPoll" in request]
    assert polled == polled_min


async def test_a_stranger_is_told_to_check_its_name(utility, tmp_path):
    assert "check ven_name" in await Office(tmp_path, utility.url, "2.0b").poll()


@tries
def test_any_message_is_followed_or_refused_in_words(tries):
    from idso_server.openadr.events import merged
    from idso_server.openadr.v2_messages import read, understood, written

    events = [event("e", "LOAD_DISPATCH", "setpoint", [0.08, 0.07], POWER, priority=1)]
    good = written("oadrDistributeEvent", events=events, request_id="r", vtn_id="V")
    assert understood(read(good).all("oadrEvent")[0], KEYS, VEN).directives
    texts = [match.span(1) for match in re.finditer(rb">([^<\s][^<]*)<", good)]
    odd = [b"", b"NaN", b"-INF", b"1e38", b"0", b"PT0S", b"P9999Y", b"-PT1H", b"&x;", b"SIMPLE"]
    odd += [b"0001-01-01T00:00:00Z", b"9999-12-31T24:00:00Z", b"4294967295", b"T", b"<a/>"]
    for chance in map(random.Random, range(tries)):
        start, end = chance.choice(texts)
        with contextlib.suppress(PeerError):
            found = read(good[:start] + chance.choice(odd) + good[end:]).all("oadrEvent")
            bulletin = merged(understood(one, KEYS, VEN) for one in found)
            assert all((series.start_s < series.end_s).all() for _, series in bulletin)
