"""The scenario's homes."""
