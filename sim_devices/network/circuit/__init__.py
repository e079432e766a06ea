"""An OpenDSS model: reading it, tracing its wires, placing houses on it, and solving it."""
