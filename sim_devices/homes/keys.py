"""The scenario's table `[homes]`, which holds a table for each kind of device."""

from typing import Any, Self

from pydantic import Field, create_model, model_validator

from edge_agent.loads.kinds import kinds_in
from protocol.config import Section
from sim_devices.homes.model import KindKeys

_TABLES: dict[str, Any] = {
    name: (module.Keys | None, None) for name, module in kinds_in("sim_devices.homes.kinds").items()
}


class HomesKeys(create_model("Kinds", __base__=Section, **_TABLES)):  # type: ignore[misc]
    limit_kw: float | None = Field(None, gt=0, le=1000)
    """The most that one home may draw."""

    @property
    def kinds(self) -> dict[str, KindKeys]:
        return {name: keys for name in _TABLES if (keys := getattr(self, name))}

    @model_validator(mode="after")
    def _has_devices(self) -> Self:
        if not self.kinds:
            raise ValueError(f"add a table with a share for any of: {', '.join(_TABLES)}")
        return self
