"""Whatever crosses a boundary: messages, topics, demand curves, the MQTT link, units and files."""
