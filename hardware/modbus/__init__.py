"""Modbus over TCP and RTU. Addresses count from zero, as on the wire."""
