"""The scenario's network."""
