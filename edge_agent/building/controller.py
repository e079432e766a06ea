"""The building that bids. Time and readings come in; bids and zone set points go out."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from edge_agent.building.keys import BuildingKeys
from edge_agent.building.market.bids import Needs
from edge_agent.building.market.clearing import Flexibility, Markets, Trade
from edge_agent.building.market.prices import RecentPrices
from edge_agent.building.model.tracker import Outlook, Readings, Tracker
from edge_agent.building.model.zones import Zones
from edge_agent.building.schedule import Band
from edge_agent.control.controller import RANK_STEPS
from edge_agent.control.orders import Orders
from protocol.arrays import Floats
from protocol.curve import Curve, accepted, as_cutoff
from protocol.errors import InputError
from protocol.messages import Call, Price

_SAME_AIRFLOW = 1e-4
_NO_BID = Curve(np.zeros(0), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Round:
    """The building's view of the coming step."""

    band: Band
    outlook: Outlook
    markets: Markets

    def set_points_c(self, airflow_kg_s: Floats) -> Floats:
        """The set points at which the boxes draw an airflow."""
        band, normal_kg_s = self.band, self.markets.needs.normal_kg_s
        is_normal = abs(airflow_kg_s - normal_kg_s) <= _SAME_AIRFLOW * normal_kg_s
        ends_c = self.outlook.ends_c(airflow_kg_s).clip(band.low_c, band.high_c)
        return np.where(is_normal, band.normal_c, ends_c)


class BuildingController:
    """Call `sense`, then `bid` and `hear` or else `decide`, and `act` at any time.

    `now_s` is on one monotonic clock. `local` is the wall clock, which only the schedule reads.
    """

    def __init__(
        self, zones: Zones, keys: BuildingKeys, now_s: float = 0, seed: int | None = None
    ) -> None:
        self.zones = zones
        self.keys = keys
        self.plant = keys.plant.serving(zones.max_kg_s.sum())
        if not self.plant.fan_rises(zones.min_kg_s.sum(), zones.max_kg_s.sum()):
            raise InputError(
                "plant.fan: its power falls somewhere as the airflow rises; give watts as a cubic "
                "in kg/s, highest power first, as `edge-agent fit-building` prints it"
            )
        self.orders = Orders(len(zones), now_s)
        self.readings: Readings | None = None
        self.flexibility: Flexibility | None = None
        """As of the last round."""
        self._limit_w = 1000 * (keys.limit_kw or math.inf)
        self._tracker = Tracker(zones, self.plant.supply)
        self._prices = RecentPrices()
        self._random = np.random.default_rng(seed)
        self._curve = _NO_BID
        self._rungs_c: Floats | None = None

    def sense(self, readings: Readings) -> None:
        """With any reading NaN, the building neither bids nor follows a price."""
        self.readings = readings if readings.complete else None

    def bid(self, now_s: float, local: datetime, call: Call) -> Curve | None:
        """One device, or none while blind. The same for a repeated call; None for a stale one."""
        if self.orders.is_echo(call):
            return None
        if call.round != self.orders.round:
            self.orders.open(call)
            if not self._prices and call.forecast and call.forecast.price:
                self._prices.note(now_s, call.forecast.price[0])
            round_ = self._open(now_s, local, call.duration_s)
            self._curve, self._rungs_c = self._offer(round_) if round_ else (_NO_BID, None)
        return self._curve

    def hear(self, now_s: float, price: Price) -> None:
        if self._rungs_c is None or price.round != self.orders.round:
            return
        if price.status != "infeasible":  # the bound is a signal, and would swamp a day's mean
            self._prices.note(now_s, price.price)
        rung = accepted(self._curve.cutoff, self._curve.rank, price.price, price.rank).sum()
        self.orders.take(now_s, price, self._rungs_c[rung], slice(None))
        self._rungs_c = None

    def decide(
        self, now_s: float, local: datetime, supply_price: float, duration_s: float
    ) -> Trade | None:
        """Clear a round with no operator: at a supply price, under the building's own limit."""
        self._prices.note(now_s, supply_price)
        round_ = self._open(now_s, local, duration_s)
        if round_ is None:
            return None
        trade = round_.markets.clear(supply_price, self._limit_w)
        self.orders.open(Call(round=0, duration_s=duration_s, closes_in_s=0, starts_in_s=0))
        own = Price(round=0, price=0, rank=1, starts_in_s=0, duration_s=duration_s, status="free")
        self.orders.take(now_s, own, round_.set_points_c(trade.airflow_kg_s), slice(None))
        return trade

    def act(self, now_s: float, local: datetime) -> Floats:
        """Each zone's set point: the normal one, unless a price is in force."""
        band = self.keys.schedule.band(local)
        priced = self.orders.in_force(now_s) & (self.readings is not None)
        return np.where(priced, self.orders.order.clip(band.low_c, band.high_c), band.normal_c)

    def _open(self, now_s: float, local: datetime, duration_s: float) -> Round | None:
        if self.readings is None:
            self.flexibility = None
            return None
        band = self.keys.schedule.band(local, duration_s)
        outlook = self._tracker.foresee(now_s, self.readings, band.low_c, duration_s)
        needs = Needs.of(self.zones, outlook, band)
        markets = Markets(self.plant, self.readings, needs, *self._bounds())
        self.flexibility = markets.flexibility()
        return Round(band, outlook, markets)

    def _bounds(self) -> tuple[Floats, Floats]:
        if self.keys.price_bounds or not self._prices:
            cheap, dear = self.keys.price_bounds or (0, 1)  # any will do: see `_offer`
            return np.full(len(self.zones), cheap), np.full(len(self.zones), dear)
        return self._prices.bounds(np.nan_to_num(self.zones.k, nan=self.keys.k))

    def _offer(self, round_: Round) -> tuple[Curve, Floats]:
        """The bid, and a row of set points for each number of its steps that may be accepted."""
        ladder = round_.markets.ladder()
        power_w = np.rint(ladder.power_w)
        rungs = np.flatnonzero(np.diff(power_w, prepend=-1))
        rungs = rungs[: max(np.searchsorted(power_w[rungs], self._limit_w, "right"), 1)]
        if not (self._prices or self.keys.price_bounds):
            # Until it has heard a price, the building cannot tell cheap from dear.
            normal_w = round_.markets.flexibility().normal_w
            rungs = rungs[[abs(power_w[rungs] - normal_w).argmin()]]
        steps = len(rungs) - 1
        curve = Curve(
            fixed_w=power_w[rungs[:1]],
            device=np.zeros(steps, int),
            cutoff=as_cutoff(ladder.cutoff[rungs[1:] - 1]),
            watts=np.diff(power_w[rungs]),
            # Rising, so that steps with one cut-off are still accepted in order.
            rank=np.sort(self._random.integers(RANK_STEPS, size=steps)) / RANK_STEPS,
        )
        return curve, round_.set_points_c(ladder.airflow_kg_s[rungs])
