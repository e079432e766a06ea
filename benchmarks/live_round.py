"""What a live round costs `idso-server run`, through Mosquitto and with the ledger on.

The server is a process of its own, and its cost is its processor time from one price to the
next: receiving, checking, clearing, metering and storing. The devices are bare sockets, so that
the fleet is never what is measured.
"""

import argparse
import asyncio
import contextlib
import itertools
import json
import multiprocessing
import random
import sqlite3
import statistics
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import aiomqtt
import psutil

from protocol.topics import Topics
from sim_devices.mqtt.gateways import allow_descriptors
from tests.support import Mosquitto, Processes

TOPICS = Topics("feeder")
WARM_UP_ROUNDS = 2
"""The first names every device in the ledger, and the second brings the first energy."""
CONNECT, PUBLISH, PUBACK, SUBSCRIBE, SUBACK = 0x10, 0x32, 0x40, 0x82, 0x90


def packet(kind: int, body: bytes) -> bytes:
    length, left = b"", len(body)
    while left > 127:
        length, left = length + bytes([left & 127 | 128]), left >> 7
    return bytes([kind]) + length + bytes([left]) + body


def text(words: str) -> bytes:
    return len(words).to_bytes(2) + words.encode()


class Participant(asyncio.Protocol):
    """Just enough MQTT 3.1.1 to hear calls and prices, and to bid, all at QoS 1."""

    def __init__(self, name: str, devices: int, hear: Callable[["Participant", str, bytes], None]):
        self.name, self.ready = name, asyncio.Event()
        self._hear, self._unread = hear, b""
        dice = random.Random(name)
        steps = [[round(dice.uniform(5, 40), 3), 3788, dice.random()] for _ in range(devices)]
        meter = {"at": "AT", "import_wh": "WH", "export_wh": 0}
        listed = [
            {"id": f"house-{n}", "fixed_w": 0, "steps": [step], "meter": meter}
            for n, step in enumerate(steps)
        ]
        self._form = json.dumps({"round": "AT", "devices": listed}, separators=(",", ":")).encode()

    def bid(self, round_: int) -> bytes:
        payload = self._form.replace(b'"AT"', b"%d" % round_).replace(b'"WH"', b"%d" % round_)
        self.wire.write(packet(PUBLISH, text(TOPICS.bid(self.name)) + b"\0\1" + payload))
        return payload

    def connection_made(self, transport):
        self.wire = transport
        topics = b"".join(text(topic) + b"\1" for topic in (TOPICS.call, TOPICS.price))
        hello = packet(CONNECT, text("MQTT") + b"\4\2\0\0" + text(self.name))
        transport.write(hello + packet(SUBSCRIBE, b"\0\1" + topics))

    def data_received(self, data):
        data = self._unread + data
        while len(data) > 1:  # nothing that comes is longer than two bytes can say
            start = 3 if data[1] > 127 else 2
            end = start + (data[1] & 127) + 128 * int.from_bytes(data[2:start])
            if len(data) < end:
                break
            kind, body, data = data[0], data[start:end], data[end:]
            if kind == SUBACK:
                self.ready.set()
            elif kind == PUBLISH:
                edge = 2 + int.from_bytes(body[:2])
                self.wire.write(packet(PUBACK, body[edge : edge + 2]))
                self._hear(self, body[2:edge].decode(), body[edge + 2 :])
        self._unread = data


def subscribe_barely(port: int, ready) -> None:
    """The peer: aiomqtt as its own manual uses it, doing nothing with what it gets."""

    async def receive() -> None:
        async with aiomqtt.Client("127.0.0.1", port) as client:
            await client.subscribe(TOPICS.bid(), qos=1)
            ready.set()
            async for _ in client.messages:
                pass

    asyncio.run(receive())


@dataclass
class Run:
    server_s: list[float] = field(default_factory=list)
    subscriber_s: list[float] = field(default_factory=list)
    """Both are processor time so far, at each price."""
    payloads: dict[str, bytes] = field(default_factory=dict)
    counted: list[int] = field(default_factory=list)
    server_mb: float = 0
    log: str = ""


def processor_s(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


def each_round_s(so_far_s: list[float]) -> float:
    kept = so_far_s[WARM_UP_ROUNDS - 1 :]
    return statistics.median(later - earlier for earlier, later in itertools.pairwise(kept))


async def play(connections: int, devices: int, rounds: int, interval_s: int) -> Run:
    run, over, calls = Run(), asyncio.Event(), {}

    def hear(who: Participant, topic: str, payload: bytes) -> None:
        if topic == TOPICS.call:
            round_ = calls.get(payload) or calls.setdefault(payload, json.loads(payload)["round"])
            run.payloads[who.name] = who.bid(round_)
        elif who is fleet[0]:
            run.server_s.append(processor_s(server.pid))
            run.subscriber_s.append(processor_s(peer.pid))
            if len(run.server_s) == WARM_UP_ROUNDS + rounds:
                over.set()

    fleet = [Participant(f"p{n}", devices // connections, hear) for n in range(connections)]
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        broker = running.enter_context(Mosquitto())
        for who in fleet:
            loop = asyncio.get_running_loop()
            await loop.create_connection(lambda who=who: who, "127.0.0.1", broker.port)
            running.callback(who.wire.abort)
            await who.ready.wait()
        spawn = multiprocessing.get_context("spawn")
        peer = spawn.Process(target=subscribe_barely, args=(broker.port, ready := spawn.Event()))
        peer.start()
        running.callback(peer.kill)
        ready.wait(60)
        server = Processes(folder).start(
            *("idso-server", "run", "--broker", broker.url, "--db", "ledger.db"),
            *("--interval-s", interval_s, "--window-s", 0.7 * interval_s, "--notice-s", 0),
            *("--limit-kw", 2 * devices),
        )
        running.callback(server.wait)
        running.callback(server.kill)
        await asyncio.wait_for(over.wait(), 60 + 3 * interval_s * (WARM_UP_ROUNDS + rounds))
        run.log = server.output
        run.server_mb = psutil.Process(server.pid).memory_info().rss / 1e6
        with contextlib.closing(sqlite3.connect(folder / "ledger.db")) as db:
            stored = db.execute("SELECT devices FROM rounds ORDER BY round").fetchall()
        run.counted = [count for (count,) in stored[WARM_UP_ROUNDS:][:rounds]]
    return run


def parsing_s(payloads: list[bytes]) -> float:
    """At its fastest: `timeit` turns the garbage collector off, and nothing is kept."""
    return timeit.timeit(lambda: all(map(json.loads, payloads)), timer=time.process_time, number=1)


def report(title: str, run: Run, devices: int, peer: str, peer_s: float) -> None:
    server_s = each_round_s(run.server_s)
    print(
        f"{title}: all counted in {run.counted.count(devices)} of {len(run.counted)} rounds "
        f"(fewest {min(run.counted):,}); "
        f"{server_s:.2f} s a round, {server_s / max(peer_s, 1e-6):.2f} times {peer} "
        f"({peer_s:.2f} s); {run.server_mb:.0f} MB"
    )
    if min(run.counted) < devices:
        print("Late bids mean that this machine needs a longer --interval-s. The server's log:")
        print(run.log)


def main(
    connections: int = 10_000, devices: int = 100_000, rounds: int = 20, interval_s: int = 8
) -> None:
    allow_descriptors(connections + 100)  # Mosquitto inherits the limit
    if connections:
        run = asyncio.run(play(connections, connections, rounds, interval_s))
        peer_s = each_round_s(run.subscriber_s)
        report(f"{connections:,} connections", run, connections, "bare aiomqtt", peer_s)
    if devices:
        run = asyncio.run(play(100, devices, min(rounds, 7), interval_s))
        peer_s = statistics.median(parsing_s(list(run.payloads.values())) for _ in range(7))
        report(f"{devices:,} devices behind 100 gateways", run, devices, "json.loads", peer_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    for flag in ("--connections", "--devices", "--rounds", "--interval-s"):
        parser.add_argument(flag, type=int, metavar="N")
    main(**vars(parser.parse_args()))
