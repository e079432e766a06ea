"""A live server through the failures that it must outlast."""

import contextlib
import random
import sqlite3

import psutil
import pytest

from idso_server.market.unresponsive import WINDOW
from tests.idso_server.rig import FAST, Houses, Web
from tests.support import run_command, wait_until

LIMIT_W = 150_000


def test_rounds_go_on_and_the_limit_returns_after_each_fault(processes, mosquitto, connect):
    if not hasattr(psutil, "RLIMIT_FSIZE"):
        pytest.skip("this system cannot limit the size of another process's files")
    flags = ["--limit-kw", LIMIT_W / 1000, "--db", "ledger.db", "--http", 0]
    server = processes.start("idso-server", "run", "--broker", mosquitto.url, *FAST, *flags)
    web, client = Web(server, processes.folder), connect(mosquitto.port, "call", "price")
    houses = Houses(client, 20)

    def holds_within_two_rounds(bids=20):
        """Counts from the first round with every bid in; a slow machine makes its own faults."""
        while True:
            first = web.state(lambda state: state["latest"]["bids"] == bids)["latest"]["round"]
            wait_until(lambda first=first: max(houses.load_w, default=0) > first + 300)
            since = first - 300 * (WINDOW + 1)
            counted = {r["round"]: r["bids"] for r in web.rounds() if r["round"] >= since}
            if any(n < houses.bids_sent.get(at, 0) for at, n in counted.items() if at < first):
                continue  # late bidders obeyed a price, and the forecast's averages hold that
            if counted.get(first + 300) == bids:
                assert 100_000 <= houses.load_w[first + 300] <= LIMIT_W
                return

    web.state(lambda state: state["measured"] and state["latest"]["bids"] == 20)
    holds_within_two_rounds()

    mosquitto.stop()
    assert not web.trouble(mosquitto.url)["healthy"]
    assert web.http.get("/healthz").status_code == 503
    mosquitto.start()
    web.state(lambda state: state["healthy"])
    client.next_price(lambda price: price["round"] == client.all("call")[-1]["round"])
    holds_within_two_rounds()

    no_limit = psutil.Process(server.pid).rlimit(psutil.RLIMIT_FSIZE)
    psutil.Process(server.pid).rlimit(psutil.RLIMIT_FSIZE, (1, no_limit[1]))
    web.trouble("the ledger cannot be written")
    assert not web.order(kind="limit", kw=LIMIT_W / 1000)["stored"]
    holds_within_two_rounds()
    psutil.Process(server.pid).rlimit(psutil.RLIMIT_FSIZE, no_limit)
    web.state(lambda state: state["healthy"])

    houses.silent = {"house-0", "house-1"}
    state = web.state(lambda state: state["groups"]["silent"]["count"] == 2)
    assert state["groups"]["silent"]["names"] == ["house-0/ac", "house-1/ac"]
    assert 7000 < state["latest"]["absent_w"] <= 8000
    holds_within_two_rounds(bids=18)
    houses.silent = set()
    holds_within_two_rounds()

    dice = random.Random(1)
    houses.copies = lambda: dice.choices([0, 2, 1], [1, 1, 8])[0]
    web.trouble("expected bids came")
    for _ in range(4):
        client.next_price()
    houses.copies = lambda: 1
    holds_within_two_rounds()

    announced = {price["round"] for price in client.all("price")}
    with contextlib.closing(sqlite3.connect(processes.folder / "ledger.db")) as db:
        assert announced <= {round_ for (round_,) in db.execute("SELECT round FROM rounds")}
    assert "Traceback" not in server.output


def test_a_second_server_is_refused_until_the_first_has_died(processes, mosquitto, connect):
    client, db = connect(mosquitto.port, "price"), processes.folder / "ledger.db"
    run = ["idso-server", "run", "--broker", mosquitto.url, *FAST]
    first = processes.start(*run, "--db", db, "--price", 1)
    client.next_price()

    same_market = processes.start(*run, "--price", 2)
    same_ledger = run_command(*run, "--db", db, "--market", "north")
    assert (same_market.wait(60), same_ledger.returncode) == (2, 2)
    assert "another server runs market 'feeder'" in same_market.output
    assert "another server is using this ledger" in same_ledger.stderr
    assert client.next_price()["price"] == 1

    first.kill()
    first.wait()
    processes.start(*run, "--db", db, "--price", 3)
    client.next_price(lambda price: price["price"] == 3)
