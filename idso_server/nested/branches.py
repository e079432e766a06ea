"""A whole tree of markets cleared in one process.

With no wire between them, an offer need not be merged: each market strikes out the steps that
its limit forbids, and those above see the rest. So a device can also answer to two markets, as
a house between two phases must.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from idso_server.market.clearing import Clearing
from idso_server.market.market import Market, Outcome
from idso_server.nested.submarket import SubMarket, handed_down
from protocol.arrays import Bools, Floats
from protocol.curve import Curve, accepted


@dataclass(eq=False)
class Branch:
    market: SubMarket
    weights: Floats
    """What its meter shows of each watt of each device: zero for those outside it."""
    parent: Branch | None = None
    outcome: Outcome = field(init=False)
    clearing: Clearing = field(init=False)
    """What it hands down. A device in several markets obeys the dearest."""

    def metered(self, bids: Curve, steps: Bools) -> Curve:
        """Some steps as its meter would show them, in the whole watts that clearing needs."""
        own = _only(bids, steps & (self.weights[bids.device] > 0))
        watts = np.ceil(own.watts * self.weights[own.device])
        return replace(own, fixed_w=np.rint(own.fixed_w * self.weights), watts=watts)


def clear_tree(top: Market, branches: Sequence[Branch], round_: int, bids: Curve) -> Outcome:
    """Clear the top and every branch. Each branch must come before its parent."""

    offered, stances = np.ones(len(bids.watts), bool), []
    for branch in branches:
        stances.append(stance := branch.market.stance(round_, branch.metered(bids, offered)))
        allowed = accepted(bids.cutoff, bids.rank, stance.cheapest.price, stance.cheapest.rank)
        offered &= allowed | (branch.weights[bids.device] == 0)

    outcome = top.clear(round_, _only(bids, offered))

    highest = handed_down(outcome, None)
    for branch, stance in zip(reversed(branches), reversed(stances), strict=True):
        above = branch.parent.clearing if branch.parent else highest
        branch.outcome = branch.market.settle(stance, above, branch.metered(bids, offered))
        branch.clearing = handed_down(branch.outcome, above)
    return outcome


def _only(bids: Curve, steps: Bools) -> Curve:
    kept = np.flatnonzero(steps)
    return Curve(
        bids.fixed_w, bids.device[kept], bids.cutoff[kept], bids.watts[kept], bids.rank[kept]
    )
