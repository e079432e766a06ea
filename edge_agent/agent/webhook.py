"""Alarms to a URL that the owner names."""

import asyncio
import json
import logging
import math
from collections.abc import Iterator

from edge_agent.agent.site import Site
from edge_agent.devices import store
from edge_agent.devices.alarms import Alarm, Key, read_alarms
from thermobid.errors import PeerError
from thermobid.feeds.feed import Rebuffed
from thermobid.feeds.http import Request, Unanswered, fetch
from thermobid.series import iso

log = logging.getLogger(__name__)

TOLD_FILE = "webhook.json"
VERSION = 1
PATIENCE_S = 10
FIRST_RETRY_S, LAST_RETRY_S = 15, 900


class Webhook:
    """Remembers what the other end has been told, and sends the difference from what stands.

    So neither an outage nor a restart loses an alarm that still stands, or sends it twice.
    """

    def __init__(self, site: Site) -> None:
        self._site, self._path = site, site.state_dir / TOLD_FILE
        self._told: dict[Key, Alarm] = {}
        try:
            self._told = {alarm.key: alarm for alarm in read_alarms(store.recall(self._path))}
        except ValueError:
            store.set_aside(self._path, "not a list of alarms")
        self._news = asyncio.Event()
        site.alarms.listeners.append(lambda *_: self._news.set())

    async def run(self) -> None:
        retry_s = math.nan
        while True:
            self._news.clear()
            try:
                for alarm, event in self._differences():
                    await post(self._site, alarm, event)
                    self._remember(alarm)
            except PeerError as error:
                if math.isnan(retry_s):
                    log.warning("%s; it will be tried again", error)
                retry_s = FIRST_RETRY_S if math.isnan(retry_s) else min(2 * retry_s, LAST_RETRY_S)
                await self._site.clock.sleep(retry_s)
            else:
                retry_s = math.nan
                await self._news.wait()

    def _differences(self) -> Iterator[tuple[Alarm, str]]:
        standing = {alarm.key: alarm for alarm in self._site.alarms.standing}
        yield from [(alarm, "raised") for key, alarm in standing.items() if key not in self._told]
        yield from [(alarm, "cleared") for key, alarm in self._told.items() if key not in standing]

    def _remember(self, alarm: Alarm) -> None:
        if not self._told.pop(alarm.key, None):
            self._told[alarm.key] = alarm
        try:
            store.keep(self._path, {"alarms": [vars(told) for told in self._told.values()]})
        except OSError as error:
            log.warning("%s: cannot save (%s)", self._path, error.strerror)


async def post(site: Site, alarm: Alarm, event: str) -> None:
    """An error never shows the URL, which is often the secret itself."""
    name, url = site.config.id, site.config.alarms.webhook
    assert url
    words = f"{alarm.subject}: cleared [{alarm.code}]" if event == "cleared" else str(alarm)
    body = {"version": VERSION, "id": name, "time": iso(int(site.clock.unix_s())), "event": event}
    body |= alarm.as_json() | {"text": f"{name}, {words}"}
    request = Request(url, {"Content-Type": "application/json"}, json.dumps(body).encode())
    try:
        await fetch(request, PATIENCE_S)
    except (Rebuffed, Unanswered) as error:
        problem = f"answers {error.status}" if isinstance(error, Rebuffed) else error.problem
        raise PeerError(f"alarms.webhook: it {problem}; check its address") from None
