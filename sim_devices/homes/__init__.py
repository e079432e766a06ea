"""The houses' other devices: a model of each kind in `kinds`, under the agent's own control."""
