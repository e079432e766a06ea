"""The prices that a load expects over the next day."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from protocol.arrays import Floats
from protocol.messages import Call, Price
from protocol.units import DAY_S, HOUR_S

CELL_S = 300
CELLS = DAY_S // CELL_S
HOUR_CELLS = HOUR_S // CELL_S
FAR_SLOT_S = 1800
FIRST_GUESS = 10.0
GREATEST_PRICE = 500.0
"""The price bound of an infeasible round is a signal, and no guide to tomorrow."""
RIPPLE_SHARE = 0.03
RIPPLE_PERIODS_S = (2 * HOUR_S, 4 * HOUR_S)
SHYNESS = 4
"""In ripples: how much dearer a neighbouring hour must be to count, and twice what it adds."""


@dataclass(frozen=True)
class Prospect:
    """The slots that follow the interval on offer: short ones for an hour, then half hours."""

    interval_h: float
    ends_h: Floats
    """When each slot ends, counted from the end of the interval."""
    lengths_h: Floats
    price: Floats
    """A row for each device, and a column for each slot."""
    usual_price: float
    bias: Floats
    """How much dearer than it is the interval on offer looks to each device."""


class PriceDiary:
    """The latest word on the price at each time of day.

    That is the operator's forecast as far as it reaches, and beyond it the day before.
    """

    def __init__(self) -> None:
        self._price: Floats = np.full(CELLS, np.nan)
        self._otherwise = FIRST_GUESS

    def read(self, call: Call) -> None:
        if call.forecast and call.forecast.price:
            price, step_s = np.array(call.forecast.price), call.forecast.step_s
            ahead_s = np.arange(0, min(len(price) * step_s, DAY_S), CELL_S)
            self._write(call.round + ahead_s, price[(ahead_s // step_s).astype(int)])

    def note(self, price: Price) -> None:
        ahead_s = np.arange(0, price.duration_s, CELL_S)
        self._write(price.round + ahead_s, np.full(len(ahead_s), price.price))

    def day_from(self, cell: int) -> Floats:
        return np.nan_to_num(np.roll(self._price, -cell), nan=self._otherwise)

    def _write(self, times_s: Floats, price: Floats) -> None:
        price = price.clip(-GREATEST_PRICE, GREATEST_PRICE)
        self._price[(times_s // CELL_S).astype(int) % CELLS] = price
        self._otherwise = float(np.median(price))


class Eyes:
    """Devices that saw the same prices would all start together when a cheap tariff begins.

    So each adds a small ripple of its own, and prefers its own hours among those that cost the
    same. All are also a little shy of the first and the last hour of a cheap spell.
    """

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self._turns_per_s = 1 / random.uniform(*RIPPLE_PERIODS_S, (size, 1))
        self._phase = random.random((size, 1))

    def prospect(self, diary: PriceDiary, call: Call) -> Prospect:
        start_s = call.round + call.duration_s
        first = int(start_s // CELL_S)
        price = diary.day_from(first)
        usual = float(np.median(price))
        ripple = RIPPLE_SHARE * max(abs(usual), 1)
        shyness = SHYNESS * ripple * _share_dearer(price, by=SHYNESS * ripple)

        cells = np.arange(CELLS)
        edges = cells[(cells <= HOUR_CELLS) | ((first + cells) * CELL_S % FAR_SLOT_S == 0)]
        slot_price = np.diff(np.append(0, (price + shyness).cumsum())[edges]) / np.diff(edges)
        ends_s = (first + edges[1:]) * CELL_S - start_s
        lengths_s = np.diff(ends_s, prepend=0)

        middles_s = start_s + np.append(-call.duration_s / 2, ends_s - lengths_s / 2)
        turns = self._phase + self._turns_per_s * middles_s
        wave = ripple * np.sin(2 * np.pi * (turns - np.floor(turns)), dtype=np.float32)
        return Prospect(
            interval_h=call.duration_s / HOUR_S,
            ends_h=ends_s / HOUR_S,
            lengths_h=lengths_s / HOUR_S,
            price=slot_price + wave[:, 1:],
            usual_price=usual,
            bias=shyness[call.round // CELL_S - first] + wave[:, 0],
        )


def _share_dearer(price: Floats, by: float) -> Floats:
    """How much of the hour before and the hour after each time of day costs so much more."""
    around = sliding_window_view(np.pad(price, HOUR_CELLS, "wrap"), 2 * HOUR_CELLS + 1)
    share: Floats = (around > price[:, None] + by).mean(axis=1)
    return share
