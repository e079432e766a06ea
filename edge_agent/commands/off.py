"""`edge-agent off`: the service's stop hook, for an agent that died with its relays closed."""

from pathlib import Path

from edge_agent.agent.device import Now
from edge_agent.agent.site import Site
from protocol.errors import PeerError


async def make_safe(path: Path) -> None:
    site = Site(path, visiting=True)
    for device in site.devices:
        device.make_safe(Now(site.clock.monotonic_s(), site.clock.unix_s()))
    async with site.connected(site.panel.post_in_use):
        problems = await site.panel.flush()
    if problems:
        raise PeerError("; ".join(problems) + ". Switch the equipment off at its breaker")
