"""Relays on a Raspberry Pi's own pins, through the kernel's GPIO character device."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

from hardware.parts import Fault

if TYPE_CHECKING:
    from gpiod import LineRequest


class GpioRelays:
    """Reading back shows what the pins are driven to. It cannot see the contacts."""

    lapse = False

    def __init__(self, chip: str, pins: Mapping[str, int], active_low: bool) -> None:
        self._chip, self._pins, self._active_low = chip, pins, active_low
        self._request: LineRequest | None = None

    @property
    def names(self) -> Collection[str]:
        return self._pins.keys()

    async def set(self, name: str, closed: bool) -> None:
        with self._lines() as lines:
            from gpiod.line import Value

            lines.set_value(self._pins[name], Value.ACTIVE if closed else Value.INACTIVE)

    async def read(self) -> frozenset[str]:
        with self._lines() as lines:
            return frozenset(name for name, pin in self._pins.items() if lines.get_value(pin).value)

    def close(self) -> None:
        request, self._request = self._request, None
        if request:
            request.release()

    @contextlib.contextmanager
    def _lines(self) -> Iterator["LineRequest"]:
        try:
            self._request = self._request or self._claim()
            yield self._request
        except ImportError:
            raise Fault(
                "GPIO needs gpiod; in thermobid's folder, run pip install '.[pi]'"
            ) from None
        except (OSError, ValueError) as error:
            self.close()
            raise Fault(
                f"{self._chip}: {error}; is the user in the group gpio, and are the pins free?"
            ) from None

    def _claim(self) -> "LineRequest":
        import gpiod
        from gpiod.line import Direction, Value

        # Polarity and "off" go in the same call as the direction, so no relay clicks at start.
        off = gpiod.LineSettings(
            direction=Direction.OUTPUT, active_low=self._active_low, output_value=Value.INACTIVE
        )
        return gpiod.request_lines(
            self._chip, consumer="thermobid", config={tuple(self._pins.values()): off}
        )
