"""Whatever crosses a boundary: messages, topics, demand curves, the MQTT link, units and files."""

from protocol.errors import InputError

__all__ = ["InputError"]
