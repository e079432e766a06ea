"""The benchmark's fleet, for its counts alone."""

import asyncio

import pytest

from benchmarks.live_round import play
from sim_devices.mqtt.gateways import allow_descriptors


def test_gateways_on_bare_sockets_are_counted():
    assert max(asyncio.run(play(20, 200, rounds=1, interval_s=1)).counted) == 200


@pytest.mark.soak
@pytest.mark.parametrize(("connections", "devices"), [(10_000, 10_000), (100, 100_000)])
def test_every_device_of_a_large_market_is_counted_in_every_round(connections, devices):
    allow_descriptors(connections + 100)
    assert asyncio.run(play(connections, devices, rounds=5, interval_s=10)).counted == [devices] * 5
