"""A limit on each topic's rate of messages."""

import time
from collections.abc import Callable

MESSAGES_PER_S = 5
BURST = 30
BYTES_PER_MESSAGE = 256 * 1024
"""A payload counts as one more message for each of these."""
MUTED_S = 60
GREATEST_SPEED = 20
"""A hundred messages a second are enough at any speed, and still cheap to read."""


class Floods:
    """A token bucket for each topic. One that runs dry is muted for a while.

    It counts real seconds. A market that is sped up needs more messages in each, but can read no
    more bytes.
    """

    def __init__(self, speed: float, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self.muted: dict[str, float] = {}
        """Until when, by topic."""
        self._least_cost, self._monotonic_s = 1 / min(speed, GREATEST_SPEED), monotonic_s
        self._full_at_s: dict[str, float] = {}

    def admits(self, topic: str, size: int) -> bool:
        if topic in self.muted:
            return False
        now_s = self._monotonic_s()
        cost_s = (self._least_cost + size / BYTES_PER_MESSAGE) / MESSAGES_PER_S
        full_at_s = self._full_at_s[topic] = max(self._full_at_s.get(topic, 0), now_s) + cost_s
        if full_at_s - now_s > (BURST + 0.5) / MESSAGES_PER_S:
            self.muted[topic] = now_s + MUTED_S
            del self._full_at_s[topic]
        return topic not in self.muted

    def forgive(self) -> None:
        """End the mutes that are served, and forget the buckets that are full."""
        now_s = self._monotonic_s()
        self.muted = {topic: end_s for topic, end_s in self.muted.items() if end_s > now_s}
        self._full_at_s = {topic: at_s for topic, at_s in self._full_at_s.items() if at_s > now_s}
