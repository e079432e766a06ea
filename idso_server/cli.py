"""The `idso-server` command."""

import contextlib
import logging
from typing import Annotated

from typer import Option

from protocol.command import log_to_terminal, new_app, run_app, run_until_stopped

app = new_app("The operator's server: it calls for bids and answers with one price.")


@app.command()
def run(
    broker: Annotated[str | None, Option(metavar="URL", help="Default: an embedded one.")] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Of the embedded broker.")] = 1883,
    market: Annotated[str, Option(metavar="NAME")] = "feeder",
    interval_s: Annotated[int, Option(min=1, max=86_400, help="The length of a round.")] = 300,
    price: Annotated[float, Option(help="The supply price, in cents/kWh.")] = 10,
    limit_kw: Annotated[float | None, Option(help="Hold the feeder under this load.")] = None,
    speed: Annotated[float, Option(min=1, help="Market seconds in a real one.")] = 1,
) -> None:
    """Run a live market."""
    from idso_server.embedded import embedded_broker
    from idso_server.market.goals import Goals
    from idso_server.market.market import Market
    from idso_server.server import Server, Timing
    from protocol.broker import Broker
    from protocol.clock import Clock
    from protocol.series import Series

    limit_w = None if limit_kw is None else Series.constant(limit_kw * 1000)

    async def serve() -> None:
        given = contextlib.nullcontext(Broker.parse(broker)) if broker else embedded_broker(port)
        async with given as address:
            logging.info("market %r on %s", market, address)
            server = Server(Market(Goals(price, limit_w=limit_w), interval_s), address, market)
            await server.run_live(Timing.usual(interval_s), Clock(speed))

    log_to_terminal()
    run_until_stopped(serve())


def main() -> None:
    run_app(app)
