"""One market, round after round: the paper's steps 3 and 4."""

import math
from dataclasses import dataclass

from idso_server.market.clearing import Clearing, clear, track
from idso_server.market.goals import Goal, Goals, value_at
from idso_server.market.unresponsive import Unresponsive
from protocol.curve import Curve
from protocol.messages import Call, Feeder, Price, Status
from protocol.series import Series

GREATEST_MARGIN = 0.05
"""As a share of the limit, so that one bad hour does not starve the feeder for a day."""


@dataclass(frozen=True)
class Outcome:
    """A cleared round."""

    round: int
    duration_s: int
    goal: Goal
    price: float
    rank: float
    status: Status
    cleared_w: float
    """What the bidders draw at the price."""
    unresponsive_w: float
    """The forecast of all other load."""
    shortfall_w: float
    """How far an infeasible round is expected to miss its goal."""

    def announcement(self, starts_in_s: float) -> Price:
        return Price(
            round=self.round,
            price=self.price,
            rank=self.rank,
            starts_in_s=starts_in_s,
            duration_s=self.duration_s,
            status=self.status,
        )


class Market:
    """Knows only its goals, the bids, and the readings of the feeder's meter."""

    def __init__(self, goals: Goals, interval_s: int, outdoor_c: Series | None = None) -> None:
        self.goals = goals
        """May be replaced between rounds."""
        self.interval_s = interval_s
        self._outdoor_c = outdoor_c
        self._unresponsive = Unresponsive(interval_s)
        self._last_round: int | None = None
        self._last_load_w: float | None = None

    def call(self, round_: int, closes_in_s: float = 0, starts_in_s: float = 0) -> Call:
        return Call(
            round=round_,
            duration_s=self.interval_s,
            closes_in_s=closes_in_s,
            starts_in_s=starts_in_s,
            outdoor_c=value_at(self._outdoor_c, round_),
        )

    def measure(self, reading: Feeder) -> None:
        self._unresponsive.measure(reading.round, reading.power_w)
        if reading.round in (None, self._last_round):
            self._last_load_w = reading.power_w

    def clear(self, round_: int, curve: Curve, absent_w: float = 0) -> Outcome:
        """Price a round. `absent_w` is what those who usually bid, and did not, may draw."""
        goal = self.goals.at(round_)
        other_w = self._unresponsive.forecast_w(round_) + absent_w
        ceiling_w = self._ceiling_w(goal)
        clearing = self._price(curve, goal, ceiling_w - other_w, other_w)
        cleared_w = curve.total_w(clearing.price, clearing.rank)
        self._unresponsive.count(round_, cleared_w + absent_w)
        self._last_round, self._last_load_w = round_, cleared_w + other_w

        aim_w = ceiling_w if goal.target_w is None else min(goal.target_w, ceiling_w)
        shortfall_w = abs(cleared_w + other_w - aim_w) if clearing.status == "infeasible" else 0
        return Outcome(
            round_,
            self.interval_s,
            goal,
            clearing.price,
            clearing.rank,
            clearing.status,
            cleared_w,
            other_w,
            shortfall_w,
        )

    def _ceiling_w(self, goal: Goal) -> float:
        ceiling_w = math.inf if goal.limit_w is None else goal.limit_w
        if goal.ramp_w is not None and self._last_load_w is not None:
            return min(ceiling_w, self._last_load_w + goal.ramp_w)
        return ceiling_w

    def _price(self, curve: Curve, goal: Goal, room_w: float, other_w: float) -> Clearing:
        if goal.limit_w is not None:
            margin_w = min(self._unresponsive.margin_w(), GREATEST_MARGIN * abs(goal.limit_w))
            # The margin is a precaution: it never makes a goal that is within reach infeasible.
            careful_w = max(goal.limit_w - other_w - margin_w, float(curve.fixed_w.sum()))
            room_w = min(room_w, careful_w)
        if goal.target_w is None:
            return clear(curve, goal.supply_price, room_w)
        return track(curve, goal.supply_price, goal.target_w - other_w, room_w)
