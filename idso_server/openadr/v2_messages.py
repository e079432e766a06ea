"""OpenADR 2.0b's XML. `openleadr` writes it, and checks it against the standard's schema. No I/O.

Answers are read from the checked tree, since that library's own reader turns the id 007 into 7.
"""

import math
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Any
from xml.sax.saxutils import escape

from openleadr.messaging import create_message, validate_xml_schema

from idso_server.openadr.events import (
    Directive,
    Event,
    Quantity,
    Unusable,
    duration_s,
    moment_s,
    shed_limit_w,
)
from idso_server.openadr.keys import OpenAdrKeys
from thermobid.errors import PeerError

_SCALES = {"none": 1, "m": 1e-3, "c": 1e-2, "d": 0.1, "k": 1e3, "M": 1e6, "G": 1e9}
MEANINGS: dict[tuple[str, str], tuple[Quantity, str, float, float]] = {
    ("ELECTRICITY_PRICE", "price"): ("price", "currencyPerKWh", 100, 100),
    ("ENERGY_PRICE", "price"): ("price", "currencyPerKWh", 100, 100),
    ("LOAD_DISPATCH", "setpoint"): ("limit_w", "powerReal", 1, 1000),
}
"""For a signal's name and type: what it sets, its unit, and the factor with and without one."""

SIGNAL_NOT_SUPPORTED, TARGET_MISMATCH = 460, 462


class Misfit(Unusable):
    """An event that the VTN must be told is in error, by conformance rule 48."""

    def __init__(self, problem: str, code: int) -> None:
        super().__init__(problem)
        self.code = code


@dataclass(frozen=True)
class Node:
    """An element, whose children go by their names without a namespace."""

    element: Any

    @property
    def name(self) -> str:
        return str(self.element.tag).rpartition("}")[2]

    def all(self, name: str) -> list["Node"]:
        """At any depth."""
        return [Node(found) for found in self.element.iterfind(f".//{{*}}{name}")]

    def text(self, *path: str) -> str:
        """Of the first element that lies within each of these in turn, or else empty."""
        return str(self.element.findtext(".//" + "//".join(f"{{*}}{n}" for n in path), "")).strip()

    def duration_s(self, *path: str) -> float:
        """Zero if there is none. The schema allows a bare P, and `openleadr` writes zero so."""
        text = self.text(*path)
        return 0 if text in ("", "P", "PT") else duration_s(text)


def written(kind: str, **payload: Any) -> bytes:
    return str(create_message(kind, **_escaped(payload))).encode()


def _escaped(value: Any) -> Any:
    """The library's templates put text into the XML as it is."""
    if isinstance(value, dict):
        return {key: _escaped(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return escape(value) if isinstance(value, str) else value


def read(answer: bytes) -> Node:
    """The message within its envelope."""
    try:
        tree = validate_xml_schema(answer)
    except SyntaxError as error:
        cause = re.sub(r"\{http[^}]*\}", "", str(error))[:200]
        raise PeerError(f"its answer is not OpenADR 2.0b ({cause}); check the url") from None
    message = tree.find("{*}oadrSignedObject/*")
    if message is None or tree.getroottree().docinfo.doctype:
        raise PeerError("its answer is not an OpenADR 2.0b message; check url and version")
    return Node(message)


def understood(event: Node, keys: OpenAdrKeys, ven_id: str | None) -> Event:
    """An event that is over, cancelled or only a test asks for nothing."""
    status = event.text("eventStatus")
    if status == "cancelled" or event.text("testEvent") not in ("", "false"):
        return Event([])
    is_open = not event.duration_s("eiActivePeriod", "duration", "duration")
    delay_s = _delay_s(event, keys)
    # The VTN calls it completed by its own times, while a delayed one has yet to end (rule 66).
    if status == "completed" and (is_open or not delay_s):
        return Event([])
    _aimed_here(event.all("eiEvent"), keys, ven_id)
    signals = [signal for signal in event.all("eiEventSignal") if _is_known(signal)]
    if not signals:
        signal = f"{event.text('signalName')} of type {event.text('signalType')}"
        raise Misfit(f"its signal {signal} has no meaning here", SIGNAL_NOT_SUPPORTED)
    signals = _aimed_here(signals, keys, ven_id)
    start_s = moment_s(event.text("eiActivePeriod", "date-time"))
    if not math.isfinite(start_s):
        raise Unusable("it does not say when it starts")
    directives = [
        step._replace(start_s=step.start_s + delay_s, end_s=step.end_s + delay_s)
        for signal in signals
        for step in _directives(signal, start_s, is_open, keys)
    ]
    changed = event.text("modificationDateTime") or event.text("createdDateTime")
    return Event(directives, int(event.text("priority") or 0) or math.inf, moment_s(changed))


def _delay_s(event: Node, keys: OpenAdrKeys) -> float:
    """Random within `startafter`, and the same after a change (rule 30) or a restart."""
    share = random.Random(f"{keys.ven_name} {event.text('eventID')}").random()
    return share * event.duration_s("startafter")


def _aimed_here(parts: list[Node], keys: OpenAdrKeys, ven_id: str | None) -> list[Node]:
    """Those events or signals that have no target, or one of ours among theirs (rule 22).

    It raises if there is none.
    """

    def is_ours(kind: str, name: str) -> bool:
        return name == ven_id if kind == "venID" else name in (keys.ven_name, *keys.targets)

    aimed = [(part, _targets(part)) for part in parts]
    if ours := [part for part, aims in aimed if not aims or any(starmap(is_ours, aims))]:
        return ours
    others = ", ".join(f"{kind} {name}" for _, aims in aimed for kind, name in aims)[:128]
    raise Misfit(f"it is aimed at {others}; see targets in [openadr]", TARGET_MISMATCH)


def _targets(part: Node) -> list[tuple[str, str]]:
    """The kind and the name of each."""
    found = map(Node, part.element.iterfind("{*}eiTarget//*"))
    return [(aim.name, name) for aim in found if (name := (aim.element.text or "").strip())]


def _is_known(signal: Node) -> bool:
    name = signal.text("signalName")
    return name.upper() == "SIMPLE" or (name, signal.text("signalType")) in MEANINGS


def _directives(
    signal: Node, end_s: float, is_open: bool, keys: OpenAdrKeys
) -> Iterator[Directive]:
    """Each interval follows the last. In an event of no duration, the last has no end."""
    intervals, meaning = signal.all("interval"), _meaning(signal)
    for interval in intervals:
        start_s = moment_s(own) if (own := interval.text("date-time")) else end_s
        end_s = start_s + interval.duration_s("duration", "duration")
        if is_open and interval is intervals[-1]:
            end_s = math.inf
        try:
            number = float(interval.text("payloadFloat", "value"))
        except ValueError:
            raise Unusable("one of its intervals has no number") from None
        if meaning:
            yield Directive(meaning[0], start_s, end_s, round(number * meaning[1], 10))
        elif (limit_w := shed_limit_w(number, keys.shed_limits_kw)) is not None:
            yield Directive("limit_w", start_s, end_s, limit_w)


def _meaning(signal: Node) -> tuple[Quantity, float] | None:
    """What it sets, and the factor. None for a shed level."""
    name = signal.text("signalName")
    if name.upper() == "SIMPLE":
        return None
    quantity, unit, factor, bare_factor = MEANINGS[name, signal.text("signalType")]
    if not signal.all("itemUnits"):
        return quantity, bare_factor
    scale = signal.text("siScaleCode") or "none"
    if not signal.all(unit) or scale not in _SCALES:
        raise Unusable(f"its {name} is in {signal.text('itemUnits')}, and not a {unit}")
    return quantity, factor * _SCALES[scale]
