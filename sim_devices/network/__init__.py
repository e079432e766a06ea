"""The feeder's wires: an OpenDSS model with houses on it, and the markets that guard it."""
