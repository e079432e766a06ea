"""The scenario's office."""
