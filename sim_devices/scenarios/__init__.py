"""Scenarios: what to simulate, as a built-in name or a TOML file."""
