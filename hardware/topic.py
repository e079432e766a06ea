"""Numbers on MQTT topics. The caller owns the connection, and feeds the messages in."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from hardware.parts import Fault, Reading

MAX_PAYLOAD_BYTES = 16_384


@dataclass
class Subscription:
    """A bare number, or the one at a dotted `field` of a JSON object."""

    topic: str
    field: str | None = None
    scale: float = 1
    offset: float = 0
    _unread: bytes | None = None

    def feed(self, payload: bytes, retained: bool) -> None:
        # A retained message may be of any age, and would bring a dead sensor back to life.
        if not retained:
            self._unread = payload

    async def read(self) -> Reading:
        payload, self._unread = self._unread, None
        if payload is None:
            raise Fault(f"no new message on {self.topic}")
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise Fault(f"{self.topic}: a message of more than {MAX_PAYLOAD_BYTES} bytes")
        raw = payload[:80].decode(errors="replace")
        try:
            found = json.loads(payload)
            for key in self.field.split(".") if self.field else ():
                found = found[key]
            return Reading(float(str(found)) * self.scale + self.offset, raw)
        except (ValueError, LookupError, TypeError, RecursionError):
            wanted = f"a number at {self.field!r}" if self.field else "a number; for JSON set field"
            raise Fault(f"{self.topic}: {raw!r} is not {wanted}") from None


@dataclass(frozen=True)
class Publication:
    topic: str
    send: Callable[[str, bytes], None]
    """Raises `Fault` while there is no connection."""
    scale: float = 1
    offset: float = 0
    payloads: tuple[str, str] | None = None
    """For a switch: what to send for zero, and for anything else."""

    async def write(self, value: float) -> None:
        number = f"{(value - self.offset) / self.scale:.10g}"
        self.send(self.topic, (self.payloads[bool(value)] if self.payloads else number).encode())
