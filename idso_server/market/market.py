"""One market, round after round: the paper's steps 3 and 4."""

import math
from dataclasses import dataclass, replace

from idso_server.market.clearing import Clearing, clear, track
from idso_server.market.goals import Goal, Goals, value_at
from idso_server.market.outlook import Outlook
from idso_server.market.unresponsive import Expectation, Unresponsive
from protocol.cents import PRICE_BOUND
from protocol.curve import Curve
from protocol.messages import Call, Feeder, Price, Status
from thermobid.series import Series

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
    compliance: float = 1
    """The share of a change in accepted power that has lately shown on the meter."""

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
    """Knows only its goals, the bids, and the readings of the feeder's meter.

    A `trusting` one takes that meter as exact, and all accepted power as drawn.
    """

    def __init__(
        self,
        goals: Goals,
        interval_s: int,
        outdoor_c: Series | None = None,
        forecasts: bool = True,
        *,
        trusting: bool = False,
    ) -> None:
        self.goals = goals
        """May be replaced between rounds."""
        self.interval_s = interval_s
        self.outdoor_c = outdoor_c
        self.sun_w_m2: Series | None = None
        """The weather, which may also be replaced between rounds."""
        self._forecasts, self._trusting = forecasts, trusting
        self._unresponsive = Unresponsive(interval_s, trusting)
        self._outlook = Outlook(interval_s)
        self._last: Outcome | None = None
        self._last_load_w: float | None = None
        self._absent_w = 0.0

    def call(self, round_: int, closes_in_s: float = 0, starts_in_s: float = 0) -> Call:
        forecast = None
        if self._forecasts:
            forecast = self._outlook.forecast(round_, self.goals, self.outdoor_c, self.sun_w_m2)
        return Call(
            round=round_,
            duration_s=self.interval_s,
            closes_in_s=closes_in_s,
            starts_in_s=starts_in_s,
            outdoor_c=value_at(self.outdoor_c, round_),
            forecast=forecast,
        )

    def measure(self, reading: Feeder) -> None:
        self._unresponsive.measure(reading.round, reading.power_w)
        if reading.round is None or (self._last and reading.round == self._last.round):
            self._last_load_w = reading.power_w

    def clear(self, round_: int, curve: Curve, absent_w: float = 0) -> Outcome:
        """Price a round. `absent_w` is what those who usually bid, and did not, may draw."""
        expected = self._unresponsive.expect(round_).with_absent(absent_w)
        goal = self._goal(round_, curve, expected)
        clearing = self._price(curve, goal, expected)
        return self._conclude(round_, curve, goal, clearing, expected, absent_w)

    def _conclude(
        self,
        round_: int,
        curve: Curve,
        goal: Goal,
        clearing: Clearing,
        expected: Expectation,
        absent_w: float,
    ) -> Outcome:
        """Learn from a priced round, and say what came of it."""
        cleared_w = curve.total_w(clearing.price, clearing.rank)
        other_w = expected.unresponsive_w(cleared_w)
        # Where most bids go missing at once, nothing shows whether their devices obey the price.
        lost_w, self._absent_w = absent_w - self._absent_w, absent_w
        is_dear = clearing.price > goal.supply_price
        is_unknown = lost_w > 0 and is_dear and lost_w > curve.total_w(goal.supply_price)
        self._unresponsive.count(round_, math.nan if is_unknown else cleared_w + absent_w)
        if self._forecasts or self.goals.limit_w:
            self._outlook.note(round_, self.goals, goal, curve, clearing, (cleared_w, other_w))
        load_w, shortfall_w = cleared_w + other_w, 0.0
        if clearing.status == "infeasible":
            shortfall_w = abs(load_w - self._missed_w(goal, clearing))
        self._last_load_w = load_w
        self._last = Outcome(
            round_,
            self.interval_s,
            goal,
            clearing.price,
            clearing.rank,
            clearing.status,
            cleared_w,
            other_w,
            shortfall_w,
            expected.compliance,
        )
        return self._last

    def _goal(self, round_: int, curve: Curve, expected: Expectation) -> Goal:
        """A round with no limit gets one, if the load that a limit displaces calls for it."""
        goal = self.goals.at(round_)
        if goal.limit_w is not None or goal.target_w is not None or not self._last:
            return goal
        if not (ceiling := self._outlook.ceiling(round_, self.goals.limit_w)):
            return goal

        def needed_w(price: float) -> float:
            """The lowest limit that this price would meet."""
            load_w = expected.load_w(curve.total_w(min(price, PRICE_BOUND)))
            return load_w + self._margin_w(load_w)

        ceiling_w, allowed = ceiling
        # A sub-market's supply price is its parent's, which is known only from the last round.
        supply = min(goal.supply_price, self._last.goal.supply_price)
        limit_w = max(ceiling_w, needed_w(goal.supply_price + allowed))
        return replace(goal, limit_w=math.ceil(limit_w)) if limit_w < needed_w(supply) else goal

    def _margin_w(self, limit_w: float) -> float:
        return min(self._unresponsive.margin.above_w, GREATEST_MARGIN * abs(limit_w))

    def _ceiling_w(self, goal: Goal) -> float:
        ceiling_w = math.inf if goal.limit_w is None else goal.limit_w
        if goal.ramp_w is not None and self._last_load_w is not None:
            return min(ceiling_w, self._last_load_w + goal.ramp_w)
        return ceiling_w

    def _missed_w(self, goal: Goal, clearing: Clearing) -> float:
        """The load that an infeasible round was meant to reach."""
        aim_w = min(math.inf if goal.target_w is None else goal.target_w, self._ceiling_w(goal))
        if goal.export_limit_w is not None and clearing.price == -PRICE_BOUND:
            return max(-goal.export_limit_w, -math.inf if goal.target_w is None else aim_w)
        return aim_w

    def _price(self, curve: Curve, goal: Goal, expected: Expectation) -> Clearing:
        """A margin is a precaution: it never makes a goal that is within reach infeasible."""
        accepted_w = expected.accepted_w
        least_w, most_w = -math.inf, accepted_w(self._ceiling_w(goal))
        if goal.limit_w is not None:
            careful_w = accepted_w(goal.limit_w - self._margin_w(goal.limit_w))
            most_w = min(most_w, max(careful_w, curve.all_fixed_w))
        if goal.export_limit_w is not None:
            least_w = accepted_w(-goal.export_limit_w)
            careful_w = accepted_w(self._unresponsive.margin.below_w - goal.export_limit_w)
            least_w = min(max(least_w, min(careful_w, curve.total_w(-PRICE_BOUND))), most_w)
        if goal.target_w is None:
            return clear(curve, goal.supply_price, most_w, least_w)
        tracked = track(curve, goal.supply_price, max(accepted_w(goal.target_w), least_w), most_w)
        if abs(tracked.price) <= goal.track_within:
            return tracked
        capped = clear(curve, math.copysign(goal.track_within, tracked.price), most_w, least_w)
        return replace(capped, status="tracking") if capped.status == "free" else capped
