"""A number for each device, so that a round is a few arrays and names are stored once."""

from collections.abc import Iterable, Mapping

import numpy as np

from protocol.arrays import Ints
from protocol.messages import MAX_DEVICES, Bid

MAX_IDS = 2 * MAX_DEVICES
"""The device ids that one participant may ever use. Each takes room for good."""


class Roster:
    def __init__(self, names: Iterable[tuple[str, str]] = ()) -> None:
        self.names = list(names)
        """The participant and the id of each device, by its number."""
        self._numbers: dict[str, dict[str, int]] = {}
        for number, (participant, device) in enumerate(self.names):
            self._numbers.setdefault(participant, {})[device] = number

    def __len__(self) -> int:
        return len(self.names)

    def has_room(self, participant: str, bid: Bid) -> bool:
        known = self._numbers.get(participant, {})
        if len(known) + len(bid.devices) <= MAX_IDS:
            return True
        return len(known) + sum(device["id"] not in known for device in bid.devices) <= MAX_IDS

    def numbers(self, bids: Mapping[str, Bid]) -> Ints:
        """The number of each device in the bids. A new device gets the next one."""
        numbers = []
        for participant, bid in bids.items():
            known = self._numbers.setdefault(participant, {})
            for device in bid.devices:
                number = known.get(device["id"])
                if number is None:
                    number = known[device["id"]] = len(self.names)
                    self.names.append((participant, device["id"]))
                numbers.append(number)
        return np.array(numbers, np.int64)
