import pytest

from tests.idso_server.rig import Client


@pytest.fixture
def connect():
    """Makes plain MQTT clients, and closes them with the test."""
    made = []

    def new(*arguments, **options):
        made.append(Client(*arguments, **options))
        return made[-1]

    yield new
    for client in made:
        client.mqtt.disconnect()
    for client in made:
        client.close()
