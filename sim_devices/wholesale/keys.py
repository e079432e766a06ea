"""The scenario's table `[wholesale]`. `docs/wholesale.md` describes each key."""

from datetime import time
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from idso_server.wholesale.terms import Terms
from protocol.units import DAY_S, HOUR_S


class WholesaleKeys(Terms):
    bus: int | None = None
    scale: int = Field(100, ge=1, le=1_000_000)
    penalty: float = Field(5000, ge=100, le=50_000)

    day_ahead_gate: time = time(10)
    real_time_gate_s: int = Field(600, ge=0, le=2 * HOUR_S)

    load_error: float = Field(0.02, ge=0, le=0.5)
    wind_error: float = Field(0.15, ge=0, le=1)
    weather_forecast: Literal["service", "persistence"] = "service"
    weather_error_k: float = Field(0.5, ge=0, le=10)

    @field_validator("day_ahead_gate", mode="before")
    @classmethod
    def _time_of_day(cls, gate: object) -> object:
        if not isinstance(gate, str | time):  # 10 would be read as ten seconds
            raise ValueError('write it as "10:00"')
        return gate.zfill(5) if isinstance(gate, str) else gate

    @model_validator(mode="after")
    def _gates_in_order(self) -> Self:
        gate = self.day_ahead_gate
        if HOUR_S * gate.hour + 60 * gate.minute + gate.second > DAY_S - self.real_time_gate_s:
            raise ValueError(
                "day_ahead_gate comes after the real-time gate of the day's first interval; "
                "make it earlier"
            )
        return self
