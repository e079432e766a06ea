"""The bench's house under a Modbus thermostat of its own, which takes a mode and a set point."""

import math
import struct

import numpy as np

from edge_agent.control.values import COOL, HEAT, OFF
from hardware.modbus.registers import PRESETS, Register
from sim_devices.bench.house import METER, OUTDOOR, RELAYS, SENSOR, BenchHouse
from sim_devices.bench.judge import MAX_C, MIN_C, TARGET_C
from sim_devices.bench.modbus import ModbusUnit
from sim_devices.bench.rig import Finding, Stand
from sim_devices.houses.wall_thermostat import WallThermostats
from thermobid.errors import InputError
from thermobid.units import HOUR_S

THERMOSTAT = 10
TEMPERATURE, RUNNING = Register(0, "input", scale=0.1), Register(1, "input")
SET_POINT, MODE = Register(0, "holding", scale=0.1), Register(1, "holding")
MODES = {"off": 0, "cool": 1, "heat": 2}
WRITES_AN_HOUR = 4
BOOT_S = 60
HAND_K = 1.5
NOTICE_S, LEFT_ALONE_S = 60, 1.9 * HOUR_S
"""After a hand has turned it, no write may come between these two times."""
_WAYS = {MODES["cool"]: COOL, MODES["heat"]: HEAT}


class WallThermostatRig:
    """The agent cannot reach the house's relays: they are this thermostat's."""

    faults = (
        "thermostat-dead",
        "thermostat-restart",
        "thermostat-deaf",
        "wall-turned",
        "agent-stops",
    )

    def __init__(self, stand: Stand) -> None:
        if "thermostat" in stand.rigs:
            raise InputError("--rig set-point plays the same house as --rig thermostat; choose one")
        self._stand, self._house = stand, BenchHouse(stand)
        self._wall = WallThermostats(
            np.array([float(TARGET_C)]), np.zeros(1, bool), np.random.default_rng(1)
        )
        self._unit = ModbusUnit(on_write=self._written)
        self._unit.put(SET_POINT, TARGET_C)
        self._unit.put(MODE, MODES["cool" if stand.season == "summer" else "heat"])
        self._kept = dict(self._unit.holding)
        self.units = {n: self._house.units[n] for n in (METER, OUTDOOR)} | {THERMOSTAT: self._unit}
        self._now_s, self._booted_s, self._turned_s = 0.0, -math.inf, -math.inf
        self._target_c, self._hand_is_on, self._fought = float(TARGET_C), False, 0
        self._writes: list[tuple[float, float]] = []

    def config(self, url: str) -> str:
        def point(name: str, register: Register, more: str = "") -> str:
            return (
                f'[thermostat.{name}]\nkind = "modbus"\nurl = "{url}"\nunit = {THERMOSTAT}\n'
                f'table = "{register.table}"\naddress = {register.address}\n'
                f"scale = {register.scale}\n{more}"
            )

        words = ", ".join(f"{word} = {code}" for word, code in MODES.items())
        house = self._house.config(url).replace("[equipment]", "[thermostat]").split("\n\n")
        tables = [table for table in house if not table.startswith(("[sensor", "[relays"))]
        tables += [
            point("temperature", TEMPERATURE, self._stand.timing),
            point("set_point", SET_POINT),
            point("mode", MODE, f"words = {{ {words} }}"),
            point("running", RUNNING),
        ]
        return "\n\n".join(table.strip() for table in tables) + "\n"

    def advance(self) -> None:
        faults, now_s = self._stand.faults, self._stand.clock.monotonic_s()
        self._house.advance()
        if "thermostat-restart" in faults:
            self._booted_s = now_s
        if "wall-turned" in faults and not self._hand_is_on:
            self._turn_by_hand(now_s)
        self._hand_is_on, boots = "wall-turned" in faults, now_s - self._booted_s < BOOT_S

        indoor_c = self._house.units[SENSOR].get(PRESETS["xy-md02"].value)
        way = OFF if boots else _WAYS.get(int(self._unit.get(MODE)), OFF)
        ran = int(self._wall.running[0])
        self._wall.decide(now_s, np.array([indoor_c]), np.array([way]), now_s - self._now_s)
        if (running := int(self._wall.running[0])) != ran:
            self._switch(running)
        self._unit.put(TEMPERATURE, indoor_c)
        self._unit.put(RUNNING, running != OFF)
        self._unit.silent, self._now_s = boots or "thermostat-dead" in faults, now_s

    def verdict(self) -> list[Finding]:
        times_s, set_c = np.reshape(self._writes, (-1, 2)).T
        most = max(
            (np.sum((times_s >= s) & (times_s < s + HOUR_S - 1)) for s in times_s), default=0
        )
        left_c = self._unit.get(SET_POINT)
        low_c, high_c = min(set_c, default=left_c), max(set_c, default=left_c)
        findings = [
            Finding("Steering", len(set_c) > 0, f"{len(set_c)} writes"),
            Finding(
                "Writes",
                bool(most <= WRITES_AN_HOUR),
                f"at most {most} in an hour ({WRITES_AN_HOUR} allowed)",
            ),
            Finding(
                "Set points",
                bool(MIN_C <= low_c <= high_c <= MAX_C),
                f"{low_c:.1f} to {high_c:.1f} °C ({MIN_C} to {MAX_C} allowed)",
            ),
            Finding(
                "The wall", not self._fought, f"the agent undid {self._fought} changes made by hand"
            ),
            *(finding for finding in self._house.verdict() if finding.subject == "Comfort"),
        ]
        if "agent-stops" in self._stand.faults:
            left = f"left at {left_c:.1f} °C, and the target is {self._target_c:.1f}"
            findings.append(Finding("Given back", abs(left_c - self._target_c) < 0.06, left))
        return findings

    def _written(self) -> None:
        now_s, set_c = self._stand.clock.monotonic_s(), self._unit.get(SET_POINT)
        self._stand.record("thermostat", f"set to {set_c:.1f}")
        self._fought += NOTICE_S < now_s - self._turned_s < LEFT_ALONE_S
        if "agent-stops" not in self._stand.faults or set_c != self._target_c:
            self._writes.append((now_s, set_c))
        if "thermostat-deaf" in self._stand.faults:
            self._unit.holding.update(self._kept)
        self._take(now_s)

    def _turn_by_hand(self, now_s: float) -> None:
        """Someone wants more of what it gives."""
        way = _WAYS.get(int(self._unit.get(MODE)), HEAT)
        self._target_c, self._turned_s = self._target_c + way * HAND_K, now_s
        if abs(self._unit.get(SET_POINT) - self._target_c) < 0.3:  # it shows that already
            self._target_c += way
        self._unit.put(SET_POINT, self._target_c)
        self._take(now_s)

    def _take(self, now_s: float) -> None:
        self._kept = dict(self._unit.holding)
        self._wall.turn(now_s, np.array([self._unit.get(SET_POINT)]))

    def _switch(self, running: int) -> None:
        heats = {"Y", "G"} if self._stand.system == "heat-pump" else {"W"}
        closed = {COOL: {"Y", "G", "O"}, HEAT: heats}.get(running, set())
        for name, coil in self._house.coils.items():
            request = struct.pack(">BHH", 5, coil, 0xFF00 * (name in closed))
            self._house.units[RELAYS].answer(request)
