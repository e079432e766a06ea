"""`edge-agent set`, and seeding a device with a fitted model: both write to its state folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from edge_agent.agent import store
from edge_agent.agent.agent import Agent
from edge_agent.agent.site import Site
from protocol.errors import InputError


def change_settings(path: Path, reset: bool, asked: dict[str, Any]) -> str:
    """Gives the settings as they then stand, a line each."""
    if "schedule" in asked:
        asked["schedule"] = [line for line in asked["schedule"] if line.strip()]
    resident = Site(path, visiting=True).resident
    wishes, hold = resident.change(asked, reset=reset) if asked or reset else resident.stored()
    lines = {name: wishes.shown(getattr(wishes, name)) for name in ("target", "min", "max")}
    lines |= {
        "mode": wishes.mode,
        "slider": f"{wishes.slider:g}",
        "cents-per-start": f"{wishes.cents_per_start:g}",
        "away": "yes" if wishes.away else "no",
        "hold": f"{wishes.shown(hold.target)} for {hold.hours:g} h" if hold else "none",
        "schedule": "; ".join(change.line for change in wishes.schedule.root) or "none",
    }
    return "\n".join(f"{name:17}{value}" for name, value in lines.items())


def seed_model(path: Path, learned: Sequence[float]) -> None:
    """Give the thermostat of a configuration a `Learner.dump`, and keep the rest of its state."""
    site = Site(path, visiting=True)
    if not site.thermostat:
        raise InputError(f"{path}: has no [equipment], so there is no thermostat to seed")
    with store.alone(site.state_dir):
        agent = Agent(site)
        agent.restore()
        if not site.thermostat.learner.load(learned):
            raise InputError("the fitted model is not physical, so the device keeps its own")
        if problem := agent.save():
            raise InputError(problem)
