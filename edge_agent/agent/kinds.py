"""The kinds of device. A new one is a file, and a line in this table."""

KINDS = {
    "equipment": "edge_agent.hvac.config:Unit",
    "loads": "edge_agent.loads.device:Table",
    "building": "edge_agent.building.config:BuildingTable",
}
"""A table of the configuration, and the `Section` that reads it and has `build(site) -> Device`.

They are named and not imported, so that an agent loads only the devices that it has.
"""
