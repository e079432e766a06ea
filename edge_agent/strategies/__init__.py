"""Ways to put a price on running. A new one is a file here and a line in the table."""

from collections.abc import Callable

from edge_agent.strategies.linear import linear
from edge_agent.strategies.one_step import one_step
from edge_agent.strategies.situation import Strategy
from edge_agent.strategies.thermostat import thermostat

# Makers, since a strategy may remember things about its own devices.
STRATEGIES: dict[str, Callable[[], Strategy]] = {
    "one-step": lambda: one_step,
    "linear": lambda: linear,
    "thermostat": lambda: thermostat,
}
DEFAULT_STRATEGY = "one-step"
