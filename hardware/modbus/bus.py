"""One Modbus connection, shared by all the units on it."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from hardware.modbus.line import Line
from hardware.parts import Fault

TIMEOUT_S = 1.0
REST_TIMEOUTS = 2
"""A silent unit is left alone for this many time-outs, so that the others keep the bus."""
_REFUSALS = {1: "it lacks that function", 2: "it has no such address", 3: "it refuses that value"}

# Each failure reaches the caller as a Fault; the library would also log it on every retry.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Bus:
    """One request at a time, and urgent ones first. It connects when it is needed."""

    def __init__(self, line: Line, timeout_s: float = TIMEOUT_S) -> None:
        self.line = line
        self._timeout_s = timeout_s
        self._client: ModbusBaseClient | None = None
        self._wire, self._queue = asyncio.Lock(), asyncio.Lock()
        self._rests_until_s: dict[int, float] = {}

    async def ask(self, request: ModbusPDU, *, urgent: bool = False) -> ModbusPDU:
        unit = request.dev_id
        silence = f"{self.line}: unit {unit} does not answer; check its power, wires and address"
        async with self._turn(urgent):
            if time.monotonic() < self._rests_until_s.get(unit, 0):
                raise Fault(silence)
            reply: ModbusPDU | None = None
            try:
                client = await self._connected()
                await asyncio.sleep(self.line.gap_s)
                reply = await client.execute(False, request)
            except (ModbusException, OSError):
                self._rests_until_s[unit] = time.monotonic() + REST_TIMEOUTS * self._timeout_s
                raise Fault(silence) from None
            finally:
                if reply is None:  # a late reply must never answer the next request
                    self.close()
        assert reply is not None
        if reply.isError():
            cause = _REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise Fault(f"{self.line}: unit {unit}, address {request.address}: {cause}")
        return reply

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    @contextlib.asynccontextmanager
    async def _turn(self, urgent: bool) -> AsyncIterator[None]:
        """Other requests queue outside, so an urgent one waits for one of them at most."""
        async with contextlib.nullcontext() if urgent else self._queue, self._wire:
            yield

    async def _connected(self) -> ModbusBaseClient:
        if not (self._client and self._client.connected):
            self.close()
            try:
                self._client = self._new_client()
                connected = await self._client.connect()
            except Exception as error:  # pyserial passes on termios.error and ValueError
                raise Fault(
                    f"{self.line}: refuses its settings ({error}); check baud, parity and stop"
                ) from None
            if not connected:
                cure = "host and port" if self.line.port else "path, and the group dialout"
                raise Fault(f"{self.line}: cannot connect; check the {cure}")
        return self._client

    def _new_client(self) -> ModbusBaseClient:
        line, timeout_s = self.line, self._timeout_s
        if line.port:
            return AsyncModbusTcpClient(
                line.place, port=line.port, timeout=timeout_s, retries=0, reconnect_delay=0
            )
        return AsyncModbusSerialClient(
            line.place,
            baudrate=line.baud,
            parity=line.parity,
            stopbits=line.stop_bits,
            timeout=timeout_s,
            retries=0,
            reconnect_delay=0,
        )
