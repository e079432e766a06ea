"""The scenario's table `[homes]`, which holds a table for each kind of device."""

from pydantic import Field

from edge_agent.loads.tables import kinds_in


class HomesKeys(kinds_in("sim_devices.homes.kinds")):  # type: ignore[misc]
    limit_kw: float | None = Field(None, gt=0, le=1000)
    """The most that one home may draw."""
