"""The scenario's wholesale."""
