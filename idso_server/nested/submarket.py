"""A market that has a parent. Free of I/O: it takes a stance, makes an offer, and settles."""

from dataclasses import dataclass, replace

import numpy as np

from idso_server.market.clearing import Clearing
from idso_server.market.goals import Goal
from idso_server.market.market import Market, Outcome
from idso_server.market.outlook import Outlook
from idso_server.market.unresponsive import Expectation, Unresponsive
from protocol.cents import PRICE_BOUND
from protocol.curve import Curve, accepted
from protocol.messages import MAX_STEPS_PER_DEVICE, Call
from thermobid.arrays import Floats, Ints
from thermobid.series import Series

MOST_STEPS = MAX_STEPS_PER_DEVICE


@dataclass(frozen=True)
class Stance:
    """What a sub-market's own goal allows in a round, before it has heard its parent."""

    round: int
    curve: Curve
    goal: Goal
    expected: Expectation
    """The forecast of the load, `absent_w` included."""
    absent_w: float
    cheapest: Clearing
    """At any lower price, it would draw too much."""
    dearest: Clearing
    """At any higher price, it would draw too little."""

    def offer(self, most_steps: int = MOST_STEPS) -> Curve:
        """One device's curve, which keeps to the goal at whatever price the parent names."""
        bids, low, high = self.curve, self.cheapest, self.dearest
        possible = accepted(bids.cutoff, bids.rank, low.price, low.rank)
        certain = accepted(bids.cutoff, bids.rank, high.price, high.rank)
        fixed_w = bids.all_fixed_w + bids.watts[possible & certain].sum()
        steps = np.flatnonzero(possible & ~certain)
        steps = steps[np.lexsort((bids.rank[steps], -bids.cutoff[steps]))]
        watts = bids.watts[steps]
        # A merged step bids as the keenest of its members, so the parent counts on no less
        # than will be drawn.
        first = _bands(watts, most_steps)
        return Curve(
            np.array([fixed_w]),
            np.zeros(len(first), int),
            bids.cutoff[steps[first]],
            np.add.reduceat(watts, first),
            bids.rank[steps[first]],
        )

    def answer(self, price: float, rank: float) -> Clearing:
        """The parent's price, unless the goal forbids what would be drawn at it."""
        low, high, total_w = self.cheapest, self.dearest, self.curve.total_w
        if low.status == "infeasible":
            return low
        if price <= low.price and total_w(price, rank) > total_w(low.price, low.rank):
            return low
        if price >= high.price and total_w(price, rank) < total_w(high.price, high.rank):
            return high
        return Clearing(price, rank, "free")


class SubMarket(Market):
    """Its supply price is its parent's price. That in its own goals is for when it is cut off."""

    def stance(self, round_: int, curve: Curve, absent_w: float = 0) -> Stance:
        expected = self._unresponsive.expect(round_).with_absent(absent_w)
        goal = self._goal(round_, curve, expected)
        cheapest = self._price(curve, goal.supplied_at(-PRICE_BOUND), expected)
        dearest = Clearing(PRICE_BOUND, 1, "free")
        if goal.target_w is not None or goal.export_limit_w is not None:
            dearest = self._price(curve, goal.supplied_at(PRICE_BOUND), expected)
        return Stance(round_, curve, goal, expected, absent_w, cheapest, dearest)

    def settle(self, stance: Stance, above: Clearing | None, left: Curve | None = None) -> Outcome:
        """Price the round. Its status tells of this market's own goal alone.

        `left` is what remains of the bids, if other markets have refused some.
        """
        own = self.goals
        price, rank = (above.price, above.rank) if above else (stance.goal.supply_price, 1)
        self.goals = replace(own, price=price, prices=None, forecast_prices=None)
        outcome = self._conclude(
            stance.round,
            left or stance.curve,
            stance.goal.supplied_at(price),
            stance.answer(price, rank),
            stance.expected,
            stance.absent_w,
        )
        self.goals = own
        return outcome

    def relay(self, above: Call, round_: int, closes_in_s: float, starts_in_s: float) -> Call:
        """The parent's call, with this market's own congestion added to its forecast."""
        call, ahead = self.call(round_, closes_in_s, starts_in_s), above.forecast
        if above.outdoor_c is not None:
            call = call.model_copy(update={"outdoor_c": above.outdoor_c})
        if ahead is None:
            return call
        prices, outdoor_c, sun_w_m2 = (
            Series.regular(round_, ahead.step_s, np.array(values)) if values else None
            for values in (ahead.price, ahead.outdoor_c, ahead.sun_w_m2)
        )
        goals = replace(self.goals, prices=prices, forecast_prices=prices)
        forecast = self._outlook.forecast(
            round_, goals, outdoor_c or self.outdoor_c, sun_w_m2 or self.sun_w_m2
        )
        return call.model_copy(update={"forecast": forecast})

    def keep_time(self, interval_s: int) -> None:
        """Take up the parent's interval. What was learned at another is of no use."""
        if interval_s != self.interval_s:
            self.interval_s = interval_s
            self._unresponsive = Unresponsive(interval_s, self._trusting)
            self._outlook = Outlook(interval_s)


def _bands(watts: Floats, most: int) -> Ints:
    """Where each of at most `most` bands begins. They are finest where least is accepted."""
    if len(watts) <= most:
        return np.arange(len(watts))
    band = np.floor(most * np.sqrt((np.cumsum(watts) - watts) / watts.sum()))
    return np.flatnonzero(np.diff(band, prepend=-1))


def handed_down(outcome: Outcome, above: Clearing | None) -> Clearing:
    """What those below hear: where the parent's price holds, so does the reason for it."""
    if above and outcome.status == "free":
        return above
    return Clearing(outcome.price, outcome.rank, outcome.status)
