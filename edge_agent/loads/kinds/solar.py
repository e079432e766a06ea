"""Solar panels, which give all that they can unless the price is negative."""

import numpy as np

from edge_agent.loads.load import Load, Span, Step
from edge_agent.loads.prospect import Prospect
from protocol.arrays import Floats
from protocol.curve import PRICE_TICK


class Solar(Load):
    stores = False

    def __init__(self, size: int, now_s: float, premium_cents: float = 0) -> None:
        """`premium_cents` is what a kWh earns beside the price, and is lost if it is curtailed."""
        super().__init__(size, now_s)
        self.available_w: Floats = np.zeros(size)
        self._curtails_below = -max(premium_cents, PRICE_TICK)

    def sense(self, available_w: Floats) -> None:
        """With no reading it offers nothing, and so is never curtailed."""
        self.available_w = np.maximum(np.nan_to_num(available_w), 0)

    def span(self, at_s: float, hold_s: float) -> Span:
        return Span(-self.available_w, np.zeros(self.size))

    def steps(self, span: Span, prospect: Prospect) -> list[Step]:
        return [Step(np.full(self.size, self._curtails_below), self.available_w)]

    def order(self, fixed_w: Floats, accepted_w: Floats) -> Floats:
        """Unless it is curtailed, it is not held to its bid when the sun comes out."""
        return np.where(accepted_w > 0, fixed_w + accepted_w, -np.inf)

    def ordinary(self, rest_w: Floats) -> Floats:
        return -self.available_w
