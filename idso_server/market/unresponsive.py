"""What the feeder will draw in a round, forecast from the substation's readings alone."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import chain

import numpy as np

from idso_server.market.compliance import Compliance
from idso_server.market.margin import Margin
from thermobid.arrays import Floats
from thermobid.units import DAY_S

FIRST_WEIGHTS = np.array([0.8, 1.0, 0, 0, 0, 0, 0, 0])
GREATEST_WEIGHT = 1.5
"""One step after a quiet spell would otherwise teach it to magnify every change fortyfold."""
FORGETTING = 0.995
TREND_LASTS_ROUNDS = 3
READING_DELAY_ROUNDS = 12
"""A reading teaches the forecast only if it comes within this many rounds."""
WINDOW = 12
"""How many readings the averages take in."""
NEWEST_DAY_WEIGHT = 0.4
FIRST_DAY_WEIGHT = 0.02
"""What the weights learned with no yesterday count for, once there is one."""

_UNKNOWN = math.nan, math.nan
_PRIOR = {n: np.column_stack([np.eye(n), FIRST_WEIGHTS[:n]]) for n in (2, len(FIRST_WEIGHTS))}
_FIRST_OF_ITS_KIND = np.repeat([0, WINDOW, WINDOW + 3], [WINDOW, 3, WINDOW + 5])
"""Today's readings, yesterday's and the usual ones each count from the last reading's time."""


@dataclass(frozen=True)
class Expectation:
    """The feeder's load in a round, as a line in the power that is accepted."""

    other_w: float
    """The load that does not bid, if the bidders stay at `steady_w`."""
    steady_w: float = 0
    compliance: float = 1
    """The share of a change in accepted power that shows on the meter."""

    def unresponsive_w(self, accepted_w: float) -> float:
        """All that the meter will show beside the accepted power."""
        return self.other_w + (self.compliance - 1) * (accepted_w - self.steady_w)

    def load_w(self, accepted_w: float) -> float:
        return accepted_w + self.unresponsive_w(accepted_w)

    def with_absent(self, absent_w: float) -> "Expectation":
        """With so much of the bidders' load gone over to the rest."""
        if not absent_w:
            return self
        return Expectation(self.other_w + absent_w, self.steady_w - absent_w, self.compliance)

    def accepted_w(self, load_w: float) -> float:
        """What to accept, for the meter to show this load."""
        return (load_w - self.other_w + (self.compliance - 1) * self.steady_w) / self.compliance


@dataclass(frozen=True)
class _Guess:
    round: int
    last_w: tuple[float, float]
    clues_w: Floats
    """Each has a column for the unresponsive load, and one for the bidders'."""
    expected: Expectation


class Unresponsive:
    """The last known value, plus a weighted sum of clues.

    Two clues suit an exact meter: the trend, and the change seen at this time yesterday. Six
    more are averages of today and of past days, which see through noise. The weights come from a
    running regression, so a noisy meter or a day unlike the last soon loses its say.

    A `trusting` forecast takes the meter as exact, and all accepted power as drawn.
    """

    def __init__(self, interval_s: int, trusting: bool = False) -> None:
        self.margin = Margin(breathes=not trusting)
        self._interval_s = interval_s
        self._day_s = round(DAY_S / interval_s) * interval_s
        self._compliance = None if trusting else Compliance()
        recipes = _clue_recipes()[: 2 if trusting else None]
        named = np.flatnonzero(recipes.any(axis=0))
        used = np.union1d(named, _FIRST_OF_ITS_KIND[named])
        self._recipes, self._firsts = recipes[:, used], used.searchsorted(_FIRST_OF_ITS_KIND[used])
        readings = _readings(interval_s, self._day_s)
        self._readings = [readings[each] for each in used]
        self._counted_w: dict[int, float] = {}
        self._known_w: dict[int, tuple[float, float]] = {}
        """By round: what the meter showed beside the bidders' power, and that power."""
        self._usual_w: dict[int, tuple[float, float]] = {}
        """The same, averaged with that time of day on the days before."""
        self._last_known, self._scored = -1, 0
        self._before_any_round_w = 0.0
        self._unscored: deque[_Guess] = deque(maxlen=READING_DELAY_ROUNDS + 1)
        self._moments = np.zeros((len(recipes), len(recipes) + 1))
        """The clues' products with each other, and last with the rise that followed."""

    @property
    def compliance(self) -> float:
        return self._compliance.share if self._compliance else 1

    def count(self, round_: int, bidders_w: float) -> None:
        """Note what the bidders were cleared to draw in a round. With NaN, it teaches nothing."""
        self._counted_w[round_] = bidders_w
        if len(self._counted_w) > self._day_s // self._interval_s + READING_DELAY_ROUNDS + WINDOW:
            oldest = next(iter(self._counted_w))
            del self._counted_w[oldest]
            self._known_w.pop(oldest, None)
            self._usual_w.pop(oldest, None)

    def measure(self, round_: int | None, feeder_w: float) -> None:
        """Take in the feeder's load in a round, or with None in the latest round."""
        if not self._known_w:
            self._before_any_round_w = feeder_w
        if round_ is None:
            round_ = next(reversed(self._counted_w), None)
        if round_ in self._counted_w and not math.isnan(self._counted_w[round_]):
            bidders_w = self._counted_w[round_]
            self._known_w[round_] = other_w, _ = feeder_w - bidders_w, bidders_w
            usual_w = self._usual_w.get(round_ - self._day_s, (other_w, bidders_w))
            self._usual_w[round_] = (
                usual_w[0] + NEWEST_DAY_WEIGHT * (other_w - usual_w[0]),
                usual_w[1] + NEWEST_DAY_WEIGHT * (bidders_w - usual_w[1]),
            )
            self._last_known = max(self._last_known, round_)

    def expect(self, round_: int) -> Expectation:
        self._learn()
        if self._last_known not in self._known_w:
            return Expectation(self._before_any_round_w)
        last_w, clues_w = self._known_w[self._last_known], self._clues_w(round_)
        other_w, steady_w = (self._weights() @ clues_w).tolist()
        expected = Expectation(last_w[0] + other_w, last_w[1] + steady_w, self.compliance)
        self._unscored.append(_Guess(round_, last_w, clues_w, expected))
        return expected

    def _clues_w(self, round_: int) -> Floats:
        last, known, usual = self._last_known, self._known_w, self._usual_w
        pairs = [
            (usual if is_usual else known).get((round_ if is_ahead else last) + offset_s, _UNKNOWN)
            for is_usual, is_ahead, offset_s in self._readings
        ]
        readings_w = np.fromiter(chain.from_iterable(pairs), float, 2 * len(pairs)).reshape(-1, 2)
        changes_w = readings_w - readings_w.take(self._firsts, axis=0)
        changes_w[np.isnan(changes_w)] = 0
        clues_w: Floats = self._recipes @ changes_w
        if not 0 < round_ - last <= TREND_LASTS_ROUNDS * self._interval_s:
            clues_w[0] = 0  # the trend is stale
        return clues_w

    def _weights(self) -> Floats:
        """Ridge regression towards the first weights, which count as a few rounds' evidence."""
        count = len(self._recipes)
        pull = 0.02 * (self._moments.item(0, 0) + self._moments.item(1, 1)) + 1
        weights = _solved(self._moments + pull * _PRIOR[count])
        return np.minimum(np.maximum(weights, -GREATEST_WEIGHT), GREATEST_WEIGHT)

    def _learn(self) -> None:
        guesses, self._unscored = self._unscored, deque(maxlen=self._unscored.maxlen)
        for guess in guesses:
            if guess.round in self._known_w:
                self._score(guess, *self._known_w[guess.round])
            else:
                self._unscored.append(guess)

    def _score(self, guess: _Guess, other_w: float, bidders_w: float) -> None:
        expected = guess.expected
        self.margin.note(other_w - expected.unresponsive_w(bidders_w))
        if self._compliance:
            change_w = bidders_w - expected.steady_w
            self._compliance.note(change_w, change_w + other_w - expected.other_w)
        # The clues are for the load that does not follow, whether or not it was accepted.
        rise_w = other_w - guess.last_w[0], bidders_w - guess.last_w[1]
        seen_w = np.concatenate([guess.clues_w, [rise_w]]) @ (1, 1 - self.compliance)
        self._scored += 1
        day_is_full = self._scored == self._day_s // self._interval_s + WINDOW
        kept = FIRST_DAY_WEIGHT if day_is_full and self._compliance else FORGETTING
        self._moments = kept * self._moments + seen_w[:-1, None] * seen_w


def _solved(system: Floats) -> Floats:
    """The last column is the right-hand side. For two unknowns, the formula is quicker."""
    if len(system) > 2:
        return np.linalg.solve(system[:, :-1], system[:, -1])
    (a, b, e), (c, d, f) = system.tolist()
    return np.array([(e * d - b * f) / (a * d - b * c), (a * f - e * c) / (a * d - b * c)])


def _readings(step_s: int, day_s: int) -> list[tuple[bool, bool, int]]:
    """For each: is it a usual one, does it count from the coming round or the last, and how far."""
    return [
        *[(False, False, -age * step_s) for age in range(WINDOW)],
        *[(False, False, -day_s), (False, False, -day_s - step_s), (False, True, -day_s)],
        *[(True, False, -day_s - age * step_s) for age in range(WINDOW)],
        *[(True, True, -day_s + ahead * step_s) for ahead in range(-2, 3)],
    ]


def _clue_recipes() -> Floats:
    """Each clue as a sum of the changes in the `_readings`."""
    rows = np.eye(len(_FIRST_OF_ITS_KIND))
    today, (_, then_before, then_ahead), usual, usual_ahead = np.split(
        rows, np.cumsum([WINDOW, 3, WINDOW])
    )
    recipes = [then_before - today[1], then_ahead]
    for ages, around in (range(3), range(1, 4)), (range(3, 7), range(5)), (range(7, 12), range(5)):
        recipes.append(today[ages].mean(axis=0))
        recipes.append(usual_ahead[around].mean(axis=0) - usual[ages].mean(axis=0) - then_ahead)
    return np.array(recipes)
