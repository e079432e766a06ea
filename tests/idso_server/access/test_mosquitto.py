"""The generated set-up, run by a real Mosquitto."""

import asyncio
import signal
from dataclasses import replace
from types import SimpleNamespace

import pytest

from idso_server.access.mosquitto import enroll, set_up
from protocol.broker import Broker
from protocol.link import Link
from tests.idso_server.rig import FAST, ROOT, Web, device
from tests.support import Process, Processes, free_port, listening, program, run_command, wait_until


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A broker and a server, started as `broker-config` says."""
    home, port = tmp_path_factory.mktemp("an operator"), free_port()
    access, processes = home / "access", Processes(home)
    said = run_command("idso-server", "broker-config", "--port", port, cwd=home).stdout
    assert "mosquitto -c access/mosquitto.conf" in said
    assert "idso-server run --config access/server.toml" in said
    said += run_command("idso-server", "enroll", "ann", "--import-kw", 5, cwd=home).stdout
    for name, role in [("bob", "bidder"), ("gone", "bidder"), ("sub", "meter"), ("iso", "prices")]:
        enroll(access, name, role, 5, 0)
    line = [program("mosquitto"), "-c", "access/mosquitto.conf"]
    broker = Process(line, home / "mosquitto.log", cwd=home)
    processes.started.append(broker)
    try:
        wait_until(lambda: listening(port), "Mosquitto")
        run = ["idso-server", "run", "--config", "access/server.toml", *FAST, "--http", 0]
        server = processes.start(*run, "--price-topic", ROOT + "supply")
        yield SimpleNamespace(web=Web(server, home), **locals())
    finally:
        processes.end_all()


def password(market, name):
    return (market.access / "issued" / f"{name}.password").read_text().strip()


@pytest.fixture
def log_in(market, connect):
    def client(name, *topics, **options):
        login, ca_file = (name, password(market, name)), market.access / "ca.crt"
        return connect(market.port, *topics, login=login, ca_file=ca_file, **options)

    return client


def rounds_with(market, client, answer, wanted):
    """The dashboard's state in a round whose call the client has answered."""
    since = client.next_price()["round"]
    client.on_call = answer
    return market.web.state(lambda s: s["latest"]["round"] > since + 300 and wanted(s))


def test_anonymous_clients_and_wrong_passwords_are_refused(market, connect):
    for login in (None, ("ann", "guess"), ("nobody", password(market, "ann"))):
        client = connect(market.port, login=login, ca_file=market.access / "ca.crt")
        assert client.answer == "Not authorized"


def test_a_bid_on_anothers_topic_goes_nowhere(market, log_in):
    ann = log_in("ann", "call", "price")

    def answer(call):
        ann.bid("bob", call, device("ac", 20, 3000))
        ann.bid("ann", call, device("ac", 20, 4000))

    latest = rounds_with(market, ann, answer, lambda s: s["latest"]["bids"])["latest"]
    assert (latest["bids"], latest["cleared_w"]) == (1, 4000)


def test_a_participant_reads_no_bid_and_forges_no_price_call_or_reading(market, log_in):
    ann, bob = log_in("ann", "call", "price"), log_in("bob", "#")

    def answer(call):
        for topic in ("price", "call", "server"):
            ann.send(topic, {"round": call["round"], "id": "forged", "since": 0})
        ann.send("feeder", {"round": call["round"] - 300, "power_w": 777})
        ann.send("supply", 77)
        ann.bid("ann", call, device("ac", 20, 4000))

    state = rounds_with(market, ann, answer, lambda s: s["latest"]["bids"])
    bob.next_price()
    assert {topic for topic, _ in bob.heard} == {"call", "price"}
    assert not any("id" in message for _, message in bob.heard)
    assert state["latest"]["supply_price"] != 77
    assert 777 not in [r["measured_w"] for r in market.web.rounds()]
    assert market.server.poll() is None


@pytest.mark.parametrize(
    "bid", [device("ac", 20, 5001), {"id": "pv", "fixed_w": -1}], ids=["import", "export"]
)
def test_a_bid_above_the_enrolled_power_is_refused(market, log_in, bid):
    ann = log_in("ann", "call", "price")
    state = rounds_with(
        market, ann, lambda call: ann.bid("ann", call, bid), lambda s: "refused" in s["dropped"]
    )
    assert (state["latest"]["bids"], state["latest"]["cleared_w"]) == (0, 0)


def test_the_meter_and_the_price_feed_write_their_topics(market, log_in):
    meter = log_in("sub", "price")
    log_in("iso").send("supply", 12)
    meter.send("feeder", {"round": meter.next_price()["round"], "power_w": 9000})
    market.web.state(lambda state: state["latest"]["supply_price"] == 12)
    wait_until(lambda: 9000 in [r["measured_w"] for r in market.web.rounds()], "the reading")


def test_taking_anothers_client_id_throws_nobody_off(log_in):
    ann = log_in("ann", "price", client_id="ann")
    log_in("bob", client_id="ann")
    ann.next_price()
    assert not ann.losses


def test_a_revoked_login_counts_no_more_and_is_thrown_off_at_a_reload(market, log_in, connect):
    gone, ann = log_in("gone", "call", "price"), log_in("ann", "price")
    login = "gone", password(market, "gone")
    gone.on_call = lambda call: gone.bid("gone", call, device("ac", 20, 1234))
    market.web.state(lambda state: state["latest"]["cleared_w"] == 1234)
    run_command("idso-server", "enroll", "gone", "--revoke", cwd=market.home, check=True)
    market.web.state(lambda state: "refused" in state["dropped"] and not state["latest"]["bids"])
    market.broker.send_signal(signal.SIGHUP)
    wait_until(lambda: gone.losses, "the broker to close the connection")
    again = connect(market.port, login=login, ca_file=market.access / "ca.crt")
    assert again.answer == "Not authorized"
    ann.next_price()
    assert not ann.losses


def test_a_second_server_is_refused_without_throwing_the_first_off(market):
    second = run_command(*market.run, "--db", "other.db", cwd=market.home)
    assert (second.returncode, "another server runs market" in second.stderr) == (2, True)
    assert "connection was lost" not in market.server.output


def test_the_agents_link_verifies_the_broker_and_says_why_it_fails(market, tmp_path):
    set_up(tmp_path, None, [], 8883)  # another authority
    password_file, ca_file = market.access / "issued/ann.password", market.access / "ca.crt"
    good = Broker.parse(f"mqtts://ann@127.0.0.1:{market.port}", password_file, ca_file)

    async def problem(**changes):
        async with Link(replace(good, **changes), "ann", [], print) as link:
            await link.attempted()
            return link.problem

    assert asyncio.run(problem()) is None
    assert "not trusted" in asyncio.run(problem(ca_file=tmp_path / "ca.crt"))
    assert "not trusted" in asyncio.run(problem(ca_file=None))
    assert "name mismatch" in asyncio.run(problem(host="127.1"))  # the same address, spelt anew
    assert "not authorised" in asyncio.run(problem(password="guess"))


def test_a_fleet_bids_over_verified_tls(market, processes):
    url = f"mqtts://bob@localhost:{market.port}"
    secrets = {
        "THERMOBID_PASSWORD": password(market, "bob"),
        "THERMOBID_CA_FILE": str(market.access / "ca.crt"),
    }
    enroll(market.access, "bob", "bidder", 100, 0)
    flags = ["--name", "bob", "--houses", 7, "--connections", 1, "--speed", 1000, "--no-meter"]
    fleet = processes.start("sim-devices", "fleet", "--broker", url, *flags, env=secrets)
    market.web.state(lambda state: state["latest"]["devices"] == 7)
    assert secrets["THERMOBID_PASSWORD"] not in fleet.output


def test_no_secret_is_printed_logged_served_or_left_readable(market):
    market.web.state()
    pages = [market.web.http.get(path).text for path in ("/api/v1/state", "/metrics")]
    shown = "".join([market.said, market.server.output, market.broker.output, *pages])
    shown += str(market.server.args) + (market.access / "logins.json").read_text()
    files = [market.access / "token", *market.access.rglob("*.password")]
    assert len(files) >= 5
    for file in files:
        assert file.read_text().strip() not in shown
    for file in [*files, *market.access.glob("*.key")]:
        assert file.stat().st_mode & 0o077 == 0
