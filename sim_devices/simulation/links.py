"""The two ways to join a world to a market. Both give one result."""

from collections.abc import Callable

from idso_server.market.market import Market, Outcome
from protocol.curve import Curve
from sim_devices.simulation.world import World

Watcher = Callable[[Outcome, Curve, float], None]
"""Is shown each round's outcome, its bids, and the load that followed in watts."""


def run_direct(world: World, market: Market, watch: Watcher | None = None) -> None:
    """Hand the arrays from the controller to the clearing, and the price back."""
    market.measure(world.first_reading())
    for round_ in world.setting.calendar.rounds:
        curve = world.bid(market.call(round_))
        outcome = market.clear(round_, curve)
        world.hear(outcome.announcement(starts_in_s=0))
        market.measure(reading := world.step())
        if watch:
            watch(outcome, curve, reading.power_w)


def run_linked(world: World, market: Market, watch: Watcher | None = None) -> None:
    """By the link that the scenario names."""
    if world.setting.scenario.link == "direct":
        run_direct(world, market, watch)
        return
    # Imported here, since a direct run would spend longer on that than on its houses.
    from protocol.command import run_async
    from sim_devices.mqtt.simulated import run_over_mqtt

    run_async(run_over_mqtt(world, market, watch))
