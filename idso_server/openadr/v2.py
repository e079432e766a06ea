"""A VEN of OpenADR 2.0b, in the pull model over plain HTTP.

It keeps the dialogue itself: `openleadr`'s client has no limit of size, and gives up for good
when its first registration fails.
"""

import asyncio
import contextlib
import math
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from idso_server.openadr.events import Event, Remarks, Unusable, merged
from idso_server.openadr.keys import OpenAdrKeys
from idso_server.openadr.usage import History, Usage
from idso_server.openadr.v2_messages import Misfit, Node, read, understood, written
from thermobid.errors import PeerError
from thermobid.feeds.bulletin import Bulletin
from thermobid.feeds.http import Request, fetch, host_of
from thermobid.units import DAY_S, HOUR_S

MAX_MESSAGES = 20
"""In one poll."""
LONGEST_POLL_GAP_S = HOUR_S
"""Between polls the feed counts its events as fresh, so a silent VTN must be found out."""
MAX_SUBSCRIPTIONS = 10
MAX_READINGS = 1000
REPORT_ID, POINT_ID = "feeder-usage", "feeder-load"


class VtnError(PeerError):
    """The server has understood a message, and answered with an error code."""


@dataclass
class Subscriber:
    """A standing request for the load."""

    step_s: float
    every_s: float
    """Zero asks for one report."""
    sent_until_s: float


class Ven2:
    def __init__(
        self, keys: OpenAdrKeys, history: History, remarks: Remarks, interval_s: int
    ) -> None:
        self.origin = f"OpenADR 2.0b ({host_of(keys.url)})"
        self._keys, self._history, self._remarks = keys, history, remarks
        self._interval_s = interval_s
        self._ven_id: str | None = None
        self._registration_id: str | None = None
        self._in_step = False
        self._polled_s, self._poll_gap_s = -math.inf, 0.0
        self._bulletin = Bulletin()
        self._subscribers: dict[str, Subscriber] = {}
        self._reported_s = math.inf
        self._troubles: list[str] = []

    async def fetch(self, now_s: float, last: Bulletin) -> Bulletin:
        """After any failure it starts afresh, since a server sends each change only once."""
        was_in_step, self._in_step = self._in_step, False
        self._reported_s = min(self._reported_s, now_s)
        if not was_in_step:
            await self._register()
        if not 0 <= now_s - self._polled_s < self._poll_gap_s:  # a clock may be set back
            await self._poll()
            self._polled_s = now_s
        unsent = []
        try:
            await self._report()
        except PeerError as error:  # the events hold all the same
            unsent.append(f"a report was not delivered: {error}")
        self._remarks.replace(self._troubles + unsent)
        self._in_step = True
        return self._bulletin

    async def _poll(self) -> None:
        for _ in range(MAX_MESSAGES):
            message = await self._send("OadrPoll", "oadrPoll")
            if not message or not await self._answer(message):
                break

    async def _register(self) -> None:
        known_as, self._registration_id = self._registration_id, None  # in case it is refused
        created = await self._send(
            "EiRegisterParty",
            "oadrCreatePartyRegistration",
            ven_name=self._keys.ven_name,
            registration_id=known_as,
            profile_name="2.0b",
            transport_name="simpleHttp",
            transport_address="",
            http_pull_model=True,
            report_only=False,
            xml_signature=False,
        )
        if not (created and created.text("registrationID") and created.text("venID")):
            self._ven_id = None
            raise PeerError(f"it does not register {self._keys.ven_name!r}; check ven_name")
        self._ven_id, self._registration_id = created.text("venID"), created.text("registrationID")
        asked_s = created.duration_s("oadrRequestedOadrPollFreq", "duration")
        self._poll_gap_s = min(asked_s, LONGEST_POLL_GAP_S)
        self._subscribers = {}
        registered = await self._send("EiReport", "oadrRegisterReport", reports=[self._offer()])
        if registered and registered.all("oadrReportRequest"):
            await self._subscribe(registered)
        await self._take_events(await self._send("EiEvent", "oadrRequestEvent"))

    async def _answer(self, message: Node) -> bool:
        """Says whether more may be waiting."""
        ok = _response(message)
        match message.name:
            case "oadrDistributeEvent":
                await self._take_events(message)
            case "oadrCreateReport":
                await self._subscribe(message)
            case "oadrCancelReport":
                self._unsubscribe(message)
                await self._acknowledge(
                    "EiReport", "oadrCanceledReport", response=ok, **self._pending
                )
            case "oadrRegisterReport":
                await self._acknowledge("EiReport", "oadrRegisteredReport", response=ok)
            case "oadrRequestReregistration":
                await self._acknowledge("EiRegisterParty", "oadrResponse", response=ok)
                await self._register()
                return False
            case "oadrCancelPartyRegistration":
                ended = {"response": ok, "registration_id": self._registration_id}
                await self._acknowledge("EiRegisterParty", "oadrCanceledPartyRegistration", **ended)
                self._ven_id = self._registration_id = None
                raise PeerError("it has ended this VEN's registration; ask the utility why")
            case _:
                return False
        return True

    async def _take_events(self, message: Node | None) -> None:
        """A message lists every event, so one that is left out is cancelled."""
        self._bulletin, replies, self._troubles = await asyncio.to_thread(self._read, message)
        if message and replies:
            reply = {"response": _response(message), "event_responses": replies}
            await self._acknowledge("EiEvent", "oadrCreatedEvent", **reply)

    def _read(self, message: Node | None) -> tuple[Bulletin, list[dict[str, Any]], list[str]]:
        events: list[Event] = []
        replies, troubles = [], []
        for found in message.all("oadrEvent") if message else ():
            id_, answer = found.text("eventID"), {"opt_type": "optIn"}
            try:
                events.append(understood(found, self._keys, self._ven_id))
            except Unusable as error:
                troubles.append(f"event {id_[:128]} is not followed: {error}")
                answer = _refusal(error)
            is_over = found.text("eventStatus") == "completed"
            if message and found.text("oadrResponseRequired") == "always" and not is_over:
                number = found.text("modificationNumber")
                named = {"event_id": id_, "modification_number": number}
                replies.append(_response(message) | named | answer)
        return merged(events), replies, troubles

    def _offer(self) -> dict[str, Any]:
        power = {"hertz": 0, "voltage": 0, "ac": True}  # the schema asks, and a market cannot know
        point = {
            "r_id": POINT_ID,
            "report_data_source": {"resource_id": self._keys.ven_name},
            "report_type": "usage",
            "reading_type": "Mean",
            "measurement": {"name": "powerReal", "description": "RealPower", "unit": "W"}
            | {"scale": "k", "power_attributes": power},
            "sampling_rate": {
                "min_period": timedelta(seconds=self._interval_s),
                "max_period": timedelta(seconds=DAY_S),
                "on_change": False,
            },
        }
        return _report("METADATA_TELEMETRY_USAGE", "0") | {
            "duration": timedelta(seconds=DAY_S),
            "report_descriptions": [point],
        }

    async def _subscribe(self, message: Node) -> None:
        for asked in message.all("oadrReportRequest"):
            is_ours = asked.text("reportSpecifierID") == REPORT_ID
            if is_ours and len(self._subscribers) < MAX_SUBSCRIPTIONS:
                step_s = asked.duration_s("granularity", "duration")
                step_s = min(max(step_s, self._interval_s), DAY_S)
                every_s = min(asked.duration_s("reportBackDuration", "duration"), DAY_S)
                since_s = self._reported_s // step_s * step_s
                self._subscribers[asked.text("reportRequestID")] = Subscriber(
                    step_s, every_s, since_s
                )
        await self._acknowledge(
            "EiReport", "oadrCreatedReport", response=_response(message), **self._pending
        )

    def _unsubscribe(self, message: Node) -> None:
        for found in message.all("reportRequestID"):
            self._subscribers.pop((found.element.text or "").strip(), None)

    @property
    def _pending(self) -> dict[str, Any]:
        return {"pending_reports": [{"report_request_id": id_} for id_ in self._subscribers]}

    async def _report(self) -> None:
        usage = Usage(self._history())
        for id_, asker in list(self._subscribers.items()):
            step_s, since_s = asker.step_s, asker.sent_until_s
            if usage.final_s - since_s < max(step_s, asker.every_s):
                continue
            count = min(int((usage.final_s - since_s) // step_s), MAX_READINGS)
            starts_s = (since_s + step_s * np.arange(count)).tolist()
            if readings := _readings(usage, starts_s, step_s):
                report = _report("TELEMETRY_USAGE", id_) | {"intervals": readings}
                report |= {"dtstart": readings[0]["dtstart"], "report_id": _new_id()}
                if answer := await self._send("EiReport", "oadrUpdateReport", reports=[report]):
                    self._unsubscribe(answer)
                if not asker.every_s:
                    self._subscribers.pop(id_, None)
            self._reported_s = asker.sent_until_s = since_s + count * step_s

    async def _acknowledge(self, service: str, kind: str, **payload: Any) -> None:
        """What it acknowledges is done, even if the server has no use for the news."""
        with contextlib.suppress(VtnError):
            await self._send(service, kind, **payload)

    async def _send(self, service: str, kind: str, **payload: Any) -> Node | None:
        """None for an empty answer."""
        body = written(kind, request_id=_new_id(), ven_id=self._ven_id, **payload)
        keys, headers = self._keys, {"Content-Type": "application/xml"}
        request = Request(f"{keys.url.rstrip('/')}/{service}", headers, body, (), keys.identity)
        answer = await fetch(request, keys.timeout_s, keys.ca_file)
        if not answer.strip():
            return None
        message = await asyncio.to_thread(read, answer)
        if (code := message.text("eiResponse", "responseCode")) and not code.startswith("2"):
            cause = message.text("eiResponse", "responseDescription")[:120]
            raise VtnError(f"it refuses {kind} with code {code} ({cause})")
        return message


def _readings(usage: Usage, starts_s: list[float], step_s: float) -> list[dict[str, Any]]:
    return [
        {
            "dtstart": datetime.fromtimestamp(start_s, UTC),
            "duration": timedelta(seconds=step_s),
            "report_payload": {
                "r_id": POINT_ID,
                "value": draw.mean_kw,
                "data_quality": f"Quality {'Good' if draw.metered else 'Uncertain'} - Non Specific",
            },
        }
        for start_s in starts_s
        if (draw := usage.between(start_s, start_s + step_s))
    ]


def _report(name: str, request_id: str) -> dict[str, Any]:
    return {
        "report_name": name,
        "report_specifier_id": REPORT_ID,
        "report_request_id": request_id,
        "created_date_time": datetime.now(UTC),
    }


def _response(message: Node) -> dict[str, Any]:
    own_id = message.element.findtext("{*}requestID") or message.text("requestID")
    return {"response_code": 200, "response_description": "OK", "request_id": own_id}


def _refusal(error: Unusable) -> dict[str, Any]:
    if isinstance(error, Misfit):
        return {"opt_type": "optOut", "response_code": error.code, "response_description": "ERROR"}
    return {"opt_type": "optOut"}


def _new_id() -> str:
    return f"r{secrets.token_hex(8)}"
