"""The verdict on a thermostat, from its relays and the true temperature alone."""

import math

from edge_agent.control.values import COOL, HEAT, OFF
from sim_devices.bench.rig import Finding, Stand

TARGET_C, MIN_C, MAX_C = 22, 16, 29
MIN_ON_S = MIN_OFF_S = 300
CHANGEOVER_S = 600
SLACK_S = 1
"""For the two clocks, which are read a moment apart."""
PAST_LIMITS_K = 1
"""A unit must start at a limit, and may first have to finish its rest."""
RECOVERY_S = 3600
"""After a fault, comfort is not judged for this long."""
_HARMLESS = {"meter-dead", "outdoor-dead", "sensor-spikes"}
_STOPS_FOR_SAFETY = {"sensor-dead", "sensor-lies", "sensor-stuck", "agent-stops", "relays-stuck"}


class Judge:
    """What a fault did is not held against the agent. What it does next is."""

    def __init__(self, stand: Stand) -> None:
        self._stand = stand
        self._runs_s: list[float] = []
        self._rests_s: list[float] = []
        self._changeovers_s: list[float] = []
        self._cut_short = self._both = self._burns_and_pumps = 0
        self._compressor = OFF
        self._compressor_s = -math.inf
        self._last_on_s = {COOL: -math.inf, HEAT: -math.inf}
        self._on: set[int] = set()
        self._agents_own: set[int] = set()
        self._tampered = False
        self._troubled_s = -math.inf
        self._lowest_c, self._highest_c = math.inf, -math.inf
        self._off_target_k_s = self._judged_s = 0.0

    def switched(
        self, now_s: float, closed: frozenset[str], compressor: int, by_agent: bool
    ) -> None:
        self._tampered |= not by_agent
        on = ({compressor} - {OFF}) | ({HEAT} if closed & {"W", "Aux"} else set())
        for direction in self._agents_own:
            self._last_on_s[direction] = now_s
        self._agents_own &= on
        if by_agent and not self._tampered:
            self._agents_own |= on
            self._changeovers_s += [now_s - self._last_on_s[-way] for way in on - self._on]
        self._both += by_agent and len(on) > max(len(self._on), 1)
        self._burns_and_pumps += by_agent and not self._tampered and closed >= {"W", "Y"}
        if bool(compressor) != bool(self._compressor):
            held_s, self._compressor_s = now_s - self._compressor_s, now_s
            if compressor and by_agent:
                self._rests_s.append(held_s)
            elif not compressor and not self._tampered:
                if held_s < MIN_ON_S and not _STOPS_FOR_SAFETY.isdisjoint(self._stand.faults):
                    self._cut_short += 1
                else:
                    self._runs_s.append(held_s)
        self._on, self._compressor = on, compressor
        self._tampered &= bool(closed)

    def lived(self, now_s: float, duration_s: float, indoor_c: float, has_agent: bool) -> None:
        if not (has_agent or self._is_driven):
            if not MIN_C <= indoor_c <= MAX_C:
                self._troubled_s = now_s
            return
        if not _HARMLESS.issuperset(self._stand.faults):
            self._troubled_s = now_s
        if now_s - self._troubled_s >= RECOVERY_S:
            self._lowest_c = min(self._lowest_c, indoor_c)
            self._highest_c = max(self._highest_c, indoor_c)
            self._off_target_k_s += abs(indoor_c - TARGET_C) * duration_s
            self._judged_s += duration_s

    @property
    def _is_driven(self) -> bool:
        return bool(self._rests_s or self._changeovers_s)

    def verdict(self) -> list[Finding]:
        driven = self._is_driven
        excused = f"; {self._cut_short} more cut short for safety" * bool(self._cut_short)
        if self._runs_s and self._runs_s[-1] < MIN_ON_S - SLACK_S:
            excused += ". If you stopped the agent, stop the bench first, or script agent-stops"
        comfort = "not judged, for faults or for want of an agent"
        if self._judged_s:
            comfort = (
                f"{self._lowest_c:.1f} to {self._highest_c:.1f} °C ({MIN_C} to {MAX_C} allowed), "
                f"on average {self._off_target_k_s / self._judged_s:.1f} from {TARGET_C} °C"
            ) + "; faults and the hour after each do not count" * math.isfinite(self._troubled_s)
        within = (
            self._lowest_c >= MIN_C - PAST_LIMITS_K and self._highest_c <= MAX_C + PAST_LIMITS_K
        )
        together, has_both = self._burns_and_pumps, self._stand.system == "dual-fuel"
        return [
            Finding("Control", driven, "the agent ran the unit" if driven else "nothing ever ran"),
            _shortest("Compressor runs", self._runs_s, MIN_ON_S, excused),
            _shortest("Compressor rests", self._rests_s, MIN_OFF_S),
            _shortest("Changeovers", self._changeovers_s, CHANGEOVER_S),
            Finding("Heat with cool", not self._both, f"{self._both} times"),
            *[Finding("Furnace with compressor", not together, f"{together} times")] * has_both,
            Finding("Comfort", within, comfort),
        ]


def _shortest(subject: str, times_s: list[float], least_s: float, note: str = "") -> Finding:
    finite_s = [time_s for time_s in times_s if math.isfinite(time_s)]
    if not finite_s:
        return Finding(subject, True, "none" + note)
    detail = f"{len(finite_s)}, the shortest {min(finite_s):.0f} s ({least_s} s required){note}"
    return Finding(subject, min(finite_s) >= least_s - SLACK_S, detail)
