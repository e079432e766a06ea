"""The bids of the open round, and a count of those that were dropped."""

import logging
from collections import Counter
from dataclasses import dataclass

from protocol.curve import Curve
from protocol.messages import BadMessage, Bid, Oversized
from protocol.topics import is_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tally:
    """A closed round's bids."""

    bids: dict[str, Bid]
    """By participant, in the order of the curve's devices."""
    curve: Curve
    missing: frozenset[str]
    dropped: Counter[str]
    """By cause, since the round before closed."""

    def __str__(self) -> str:
        dropped = ", ".join(f"{count} {cause}" for cause, count in sorted(self.dropped.items()))
        received = f"{len(self.bids)} of {len(self.bids) + len(self.missing)} bids"
        return f"{received} (dropped: {dropped})" if dropped else received


class Book:
    def __init__(self) -> None:
        self.online: set[str] = set()
        self._round: int | None = None
        self._bids: dict[str, Bid] = {}
        self._dropped: Counter[str] = Counter()

    def open(self, round_: int) -> None:
        self._round, self._bids = round_, {}

    def waiting_for(self, expected: frozenset[str]) -> frozenset[str]:
        return expected.difference(self._bids)

    def __len__(self) -> int:
        return len(self._bids)

    def enter(self, participant: str, payload: bytes) -> None:
        """A participant's last good bid for the open round counts."""
        try:
            if not is_name(participant):
                raise BadMessage("not a participant's name")
            bid = Bid.decode(payload)
        except BadMessage as error:
            self._drop(
                "oversized" if isinstance(error, Oversized) else "malformed", participant, error
            )
            return
        if bid.round == self._round:
            self._bids[participant] = bid
        else:
            self._drop("late", participant, f"round {bid.round} is not open")

    def close(self) -> Tally:
        bids, dropped = dict(sorted(self._bids.items())), self._dropped
        self._round, self._bids, self._dropped = None, {}, Counter()
        curve = Curve.from_wire([device for bid in bids.values() for device in bid.devices])
        return Tally(bids, curve, frozenset(self.online.difference(bids)), dropped)

    def _drop(self, cause: str, participant: str, why: object) -> None:
        if not self._dropped[cause]:  # one line a cause a round, however many there are
            log.warning("dropped a bid from %.64r as %s: %s", participant, cause, why)
        self._dropped[cause] += 1
