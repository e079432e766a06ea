"""A sub-market's timetable: its parent's, which it keeps up by itself when the parent is gone."""

import math
from dataclasses import replace

from idso_server.live.timetable import WAITED_ROUNDS, Slot, Timetable
from protocol.messages import Call

WINDOW_SHARE = 0.75
"""Of the parent's window. The rest is for the offer to travel."""
PATIENCE_SHARE = 0.25
"""Of the window: how late a call may be, and how long before the start a price must come."""


class Following(Timetable):
    """Until it hears a call, it is the timetable of its own settings."""

    _followed: Slot | None = None
    _starts_s = 0.0
    """When the parent said that the followed round starts."""
    _renamed_s = 0
    """What is added to the parent's rounds since its clock went back, so that none comes twice."""

    @property
    def interval_s(self) -> int:
        return self._interval_s

    def follow(self, call: Call, heard_s: float, last: int | None) -> Slot:
        """The slot for the parent's call. Its round may be one that has just been cleared."""
        self._interval_s, self.ahead_s = max(round(call.duration_s), 1), 0
        behind_s = -1 if last is None else last - call.round
        if behind_s < 0:
            self._renamed_s = 0
        elif behind_s - self._renamed_s > WAITED_ROUNDS * self._interval_s:
            self._renamed_s = behind_s + self._interval_s
        self._followed = Slot(
            self.renamed(call),
            heard_s,
            heard_s + WINDOW_SHARE * call.closes_in_s,
            # Where the parent gives no notice, there must still be time for its price to come.
            heard_s + max(call.starts_in_s, 1.4 * call.closes_in_s),
        )
        self._starts_s = heard_s + call.starts_in_s
        return self._followed

    def renamed(self, call: Call) -> int:
        return call.round + self._renamed_s

    def now_s(self) -> float:
        if self._followed is None:
            return super().now_s()
        return self._followed.round + self.clock.monotonic_s() - self._starts_s

    def after(self, last: int | None) -> Slot:
        if (slot := self._followed) is None:
            return super().after(last)
        passed_s = max(self.clock.monotonic_s() - slot.closes_s, (last or 0) - slot.round, 0)
        later_s = (math.floor(passed_s / self._interval_s) + 1) * self._interval_s
        return replace(
            slot,
            round=slot.round + later_s,
            calls_s=slot.calls_s + later_s,
            closes_s=slot.closes_s + later_s,
            starts_s=slot.starts_s + later_s,
        )


def patience_s(slot: Slot) -> float:
    """It shrinks with depth, so a market gives up on a price before those below it do."""
    return PATIENCE_SHARE * (slot.closes_s - slot.calls_s)
