"""Puts a live server together from its settings."""

import contextlib
import logging
from pathlib import Path

from idso_server.access import folder
from idso_server.access.logins import read_logins
from idso_server.goals.orders import Orders
from idso_server.goals.plan import Plan, read_outdoor_c
from idso_server.ledger.ledger import Ledger
from idso_server.live.claim import require_vacant
from idso_server.live.server import LiveServer
from idso_server.live.timetable import Timetable
from idso_server.live.watched import Watched
from idso_server.market.goals import Goals
from idso_server.market.market import Market
from idso_server.settings import Settings
from protocol.broker import Broker
from protocol.clock import Clock
from protocol.errors import InputError
from protocol.topics import Topics

log = logging.getLogger(__name__)

DEFAULT_TOKEN_FILE = Path("state", "idso.token")


async def serve(given: Settings) -> None:
    access = given.access
    timetable = Timetable(Clock(given.speed), given.interval_s, *given.delays_s)
    logins = Watched(access / folder.LOGINS, read_logins) if access else None
    if logins and logins.content.market != given.market:
        raise InputError(
            f"{access}: set up for market {logins.content.market!r}, not {given.market!r}; "
            "give the server and `idso-server broker-config` the same --market"
        )
    outdoor_c = read_outdoor_c(given.weather, given.timezone) if given.weather else None
    async with contextlib.AsyncExitStack() as running:
        ledger = None
        if given.db:
            ledger = Ledger(given.db, given.market, given.bill_cap, given.keep_days)
            running.callback(ledger.close)
        orders = Orders(timetable.now_s, ledger)
        plan = Plan(given, orders)
        broker = await _broker(given, running)
        market = Market(Goals(), given.interval_s, outdoor_c)
        server = LiveServer(
            market,
            broker,
            given.market,
            timetable=timetable,
            plan=plan,
            ledger=ledger,
            logins=logins,
        )
        if given.http:
            from idso_server.dashboard.api import Desk
            from idso_server.dashboard.serve import serving

            token_file = given.token_file or (
                access / folder.TOKEN if access else DEFAULT_TOKEN_FILE
            )
            desk = Desk(
                orders, folder.secret(token_file), lambda: bool(ledger and not ledger.problem)
            )
            url = running.enter_context(serving(given.http, server.board, desk, access))
            log.info("dashboard at %s; its token is in %s", url, token_file)
        await server.run()


async def _broker(given: Settings, running: contextlib.AsyncExitStack) -> Broker:
    if given.broker:
        broker = Broker.parse(given.broker, given.password_file, given.ca_file)
        await require_vacant(broker, Topics(given.market))
        return broker
    from idso_server.embedded import embedded_broker

    if given.access:
        log.warning("the embedded broker asks for no password: anyone on this machine can bid")
    return await running.enter_async_context(embedded_broker(given.port))
