"""The two-node house: indoor air, and the mass of walls and furniture behind it.

    Ca dTa/dt = Ua (To - Ta) + Hm (Tm - Ta) + Qa
    Cm dTm/dt = Hm (Ta - Tm) + Qm

Gains from sun, people and appliances go half to each node; the unit's heat goes to the air.
"""

from dataclasses import dataclass

import numpy as np

from protocol.arrays import Floats


@dataclass(frozen=True)
class Physics:
    ua_w_per_k: Floats
    air_j_per_k: Floats
    mass_j_per_k: Floats
    mass_w_per_k: Floats

    def over(self, duration_s: float) -> "Step":
        """The exact step, with inputs held: the matrix exponential in closed form."""
        air_air = -(self.ua_w_per_k + self.mass_w_per_k) / self.air_j_per_k
        air_mass = self.mass_w_per_k / self.air_j_per_k
        mass_air = self.mass_w_per_k / self.mass_j_per_k
        middle, half_gap = (air_air - mass_air) / 2, (air_air + mass_air) / 2
        spread = np.sqrt(half_gap**2 + air_mass * mass_air)
        slow, fast = np.exp((middle + spread) * duration_s), np.exp((middle - spread) * duration_s)
        even, odd = (slow + fast) / 2, (slow - fast) / (2 * spread)
        return Step(
            self, even + odd * half_gap, odd * air_mass, odd * mass_air, even - odd * half_gap
        )


@dataclass(frozen=True)
class Step:
    """How much of each node's distance from equilibrium is left, and where, after one step."""

    physics: Physics
    air_from_air: Floats
    air_from_mass: Floats
    mass_from_air: Floats
    mass_from_mass: Floats

    def decay(self, air_k: Floats, mass_k: Floats) -> tuple[Floats, Floats]:
        return (
            self.air_from_air * air_k + self.air_from_mass * mass_k,
            self.mass_from_air * air_k + self.mass_from_mass * mass_k,
        )

    def respond(self, air_w: Floats | float, mass_w: Floats | float) -> tuple[Floats, Floats]:
        """How much warmer each node ends the step for heat flowing into them."""
        air_k, mass_k = self._equilibrium(air_w, mass_w)
        air_left, mass_left = self.decay(air_k, mass_k)
        return air_k - air_left, mass_k - mass_left

    def advance(
        self,
        air_c: Floats,
        mass_c: Floats,
        outdoor_c: Floats | float,
        gain_w: Floats,
        hvac_w: Floats | float,
    ) -> tuple[Floats, Floats]:
        """The air and mass temperatures at the end of the step."""
        air_k, mass_k = self._equilibrium(gain_w / 2 + hvac_w, gain_w / 2)
        air_goal_c, mass_goal_c = outdoor_c + air_k, outdoor_c + mass_k
        air_left, mass_left = self.decay(air_c - air_goal_c, mass_c - mass_goal_c)
        return air_goal_c + air_left, mass_goal_c + mass_left

    def _equilibrium(self, air_w: Floats | float, mass_w: Floats | float) -> tuple[Floats, Floats]:
        air_k = (air_w + mass_w) / self.physics.ua_w_per_k
        return air_k, air_k + mass_w / self.physics.mass_w_per_k
