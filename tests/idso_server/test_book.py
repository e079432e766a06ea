import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idso_server.book import Book
from tests.idso_server.rig import device


def bid(*devices, round_=300):
    return json.dumps({"round": round_, "devices": devices}).encode()


def closed(*messages):
    book = Book()
    book.open(300)
    for participant, payload in messages:
        book.enter(participant, payload)
    return book.close()


@pytest.mark.parametrize(
    ("cause", "payload"),
    [
        ("malformed", b"\xff\x00"),
        ("malformed", bid(device("ac", float("nan"), 4000))),
        ("malformed", bid(device("ac", 20, float("inf")))),
        ("malformed", bid(device("ac", 20, 10**400))),
        ("malformed", bid(device("ac", 20, -1))),
        ("malformed", bid(device("ac", 20, 1, meter={"at": 0, "import_wh": 1e300}))),
        ("malformed", bid(device("\ud800", 20, 1))),
        ("malformed", b'{"round": 300, "devices": [], "x": ' + b"[" * 100_000),
        ("malformed", bid({"id": "ac", "steps": [[20, 1, 0]] * 1001})),
        ("malformed", bid(*({"id": str(n)} for n in range(10_001)))),
        ("oversized", b" " * (2 * 1024 * 1024 + 1)),
        ("late", bid(device("ac", 20, 4000), round_=0)),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_bid_is_counted_and_leaves_the_good_ones(cause, payload):
    good = bid(device("ac", 20, 4000))
    tally = closed(("a", good), ("b", good), ("b", payload), ("c", payload))
    assert (list(tally.bids), tally.curve.total_w(10)) == (["a", "b"], 8000)
    assert tally.dropped == {cause: 2}


@given(st.binary())
def test_any_bytes_are_dropped_quietly(payload):
    assert closed(("a", payload)).dropped == {"malformed": 1}


def test_those_who_are_online_or_bid_last_round_are_expected():
    book = Book()
    book.open(300)
    for name in ("quiet", "leaving"):
        book.enter(name, bid())
    book.close()
    book.attend("new", online=True)
    book.attend("leaving", online=False)
    book.open(600)
    assert book.close().missing == {"quiet", "new"}
