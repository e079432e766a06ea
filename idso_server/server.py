"""A market on a broker: calls go out, bids come in, and a price goes out."""

import asyncio
import logging
import math
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from idso_server.book import Book, Tally
from idso_server.market.market import Market, Outcome
from protocol.broker import Broker
from protocol.clock import Clock
from protocol.errors import PeerError
from protocol.link import Link
from protocol.messages import BadMessage, Feeder
from protocol.series import iso
from protocol.topics import ONLINE, Topics, is_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timing:
    """The two delays of a live round."""

    window_s: float
    """From the call until the bids close."""
    notice_s: float
    """From then until the interval starts."""

    @classmethod
    def usual(cls, interval_s: float) -> Self:
        window_s = min(20, interval_s / 2)
        return cls(window_s, window_s / 2)


class Server:
    def __init__(
        self,
        market: Market,
        broker: Broker,
        name: str,
        on_round: Callable[[Outcome, Tally], None] | None = None,
    ) -> None:
        self._market = market
        self._topics = topics = Topics(name)
        self._on_round = on_round
        self._book = Book()
        self._metered: Feeder | None = None
        self._news = asyncio.Event()
        subscriptions = [topics.bid(), topics.status(), topics.feeder]
        self._link = Link(broker, f"idso-{secrets.token_hex(6)}", subscriptions, self._receive)

    async def run_live(self, timing: Timing, clock: Clock) -> None:
        """Clear a round before each interval of the clock, for ever."""
        interval_s, lead_s = self._market.interval_s, timing.window_s + timing.notice_s
        last = None
        async with self._link:
            while True:
                # A call may be a little late, so that delays that fill the interval skip none.
                soonest_s = clock.unix_s() + lead_s - timing.window_s / 2
                round_ = math.ceil(soonest_s / interval_s) * interval_s
                round_ += interval_s * (round_ == last)
                starts_s = clock.monotonic_s() + round_ - clock.unix_s()
                await clock.sleep(starts_s - lead_s - clock.monotonic_s())
                starts_in_s = max(starts_s - clock.monotonic_s(), 0)
                closes_in_s = max(starts_in_s - timing.notice_s, 0)
                self._call(round_, closes_in_s, starts_in_s)
                await clock.sleep(closes_in_s)
                outcome = self._clear(round_)
                self._announce(outcome, max(starts_s - clock.monotonic_s(), 0))
                last = round_

    async def run_simulated(
        self, rounds: Iterable[int], expected: frozenset[str], patience_s: float = 60
    ) -> None:
        """Clear each round as soon as the bids and the last round's reading are in."""
        book, last = self._book, None

        def absent() -> list[str]:
            metered = self._metered is not None and self._metered.round == last
            return sorted(book.waiting_for(expected)) + ([] if metered else ["the feeder's meter"])

        async with self._link:
            await self._link.require()
            await self._wait(lambda: sorted(expected - book.online), patience_s, "came online")
            for round_ in rounds:
                self._call(round_, 0, 0)
                await self._wait(absent, patience_s, f"answered the call for {iso(round_)}")
                self._announce(self._clear(round_), 0)
                last = round_

    def _call(self, round_: int, closes_in_s: float, starts_in_s: float) -> None:
        self._book.open(round_)
        call = self._market.call(round_, round(closes_in_s, 3), round(starts_in_s, 3))
        self._link.send(self._topics.call, call.encode())

    def _clear(self, round_: int) -> Outcome:
        tally = self._book.close()
        outcome = self._market.clear(round_, tally.curve)
        short = f", {outcome.shortfall_w / 1000:.1f} kW short" if outcome.shortfall_w else ""
        log.info(
            "%s: %s; price %g, %s%s; %.1f kW cleared, %.1f kW unresponsive",
            *(iso(round_), tally, outcome.price, outcome.status, short),
            *(outcome.cleared_w / 1000, outcome.unresponsive_w / 1000),
        )
        if self._on_round:
            self._on_round(outcome, tally)
        return outcome

    def _announce(self, outcome: Outcome, starts_in_s: float) -> None:
        self._link.send(self._topics.price, outcome.announcement(round(starts_in_s, 3)).encode())

    async def _wait(self, absent: Callable[[], list[str]], patience_s: float, deed: str) -> None:
        try:
            async with asyncio.timeout(patience_s):
                while absent():
                    self._news.clear()
                    await self._news.wait()
        except TimeoutError:
            names = absent()
            listed = ", ".join(names[:10]) + (f" and {len(names) - 10} more" * (len(names) > 10))
            raise PeerError(
                f"after {patience_s:g} s, these never {deed}: {listed}. "
                "Is the broker dropping messages? docs/protocol.md gives its queue settings"
            ) from None

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        kind, participant = self._topics.split(topic)
        if kind == "status" and is_name(participant):
            (self._book.online.add if payload == ONLINE else self._book.online.discard)(participant)
        elif kind == "bid" and not retained:
            self._book.enter(participant, payload)
        elif kind == "feeder" and not retained:
            try:
                self._metered = Feeder.decode(payload)
            except BadMessage as error:
                log.warning("dropped a feeder reading: %s", error)
            else:
                self._market.measure(self._metered)
        self._news.set()
