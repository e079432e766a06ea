"""The keys and values are those of home-assistant.io/integrations/climate.mqtt and number.mqtt."""

import json
import re

import jinja2
import paho.mqtt.client as mqtt
import pytest

from tests.edge_agent.desk import config_text
from tests.support import Mosquitto, free_port, wait_until

EVERY_ENTITY = {"name", "unique_id", "device", "availability_topic"}
STATEFUL = {"state_topic", "value_template"}
DOCUMENTED = {
    "climate": {
        *("modes", "preset_modes", "temperature_unit", "min_temp", "max_temp", "temp_step"),
        *("action_topic", "action_template"),
        *("current_temperature_topic", "current_temperature_template"),
        *("mode_state_topic", "mode_state_template", "mode_command_topic"),
        *("temperature_state_topic", "temperature_state_template", "temperature_command_topic"),
        *("preset_mode_state_topic", "preset_mode_value_template", "preset_mode_command_topic"),
    },
    "number": STATEFUL | {"command_topic", "min", "max", "step", "mode"},
    "sensor": STATEFUL | {"unit_of_measurement", "state_class"},
    "binary_sensor": STATEFUL | {"device_class"},
}


class Listener:
    def __init__(self, broker):
        self.latest = {}
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("#")
        self.client.on_message = lambda _, __, m: self.latest.update({m.topic: m.payload.decode()})
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def entities(self):
        pattern = re.compile(r"homeassistant/(\w+)/[\w-]+/[\w-]+/config", re.ASCII)
        found = [(pattern.fullmatch(topic), text) for topic, text in self.latest.copy().items()]
        return {match[1]: json.loads(text) for match, text in found if match}

    def shows(self, topic, template):
        state = json.loads(self.latest.get(topic, "{}"))
        return jinja2.Template(template).render(value_json=state)


@pytest.fixture
def homes(tmp_path, processes, mosquitto):
    """Listeners on the household's broker and on the operator's, with an agent on both."""
    with Mosquitto() as market, Listener(mosquitto) as home, Listener(market) as operator:
        tables = f"""
[home]
broker = "{mosquitto.url}"
[follow]
published = {{ kind = "mqtt", topic = "tariff", every_s = 0.1, scale = 100 }}
"""
        text = config_text("ac", f'broker = "{market.url}"\ncontrol_every_s = 0.1', tables)
        sensor = 'kind = "mqtt"\ntopic = "room"\nfahrenheit = true\nevery_s = 0.1'
        text = text.replace('kind = "ds18b20"\npath = "w1_slave"', sensor)
        (tmp_path / "edge.toml").write_text(text.replace("5020", str(free_port())))
        processes.start("edge-agent", "run")
        wait_until(lambda: len(home.entities()) == 4, "discovery")
        yield home, operator


def test_home_assistant_finds_the_thermostat_and_drives_it(homes):
    home, operator = homes
    entities, publish = home.entities(), home.client.publish
    for component, entity in entities.items():
        assert EVERY_ENTITY <= set(entity) <= EVERY_ENTITY | DOCUMENTED[component]
        assert home.latest[entity["availability_topic"]] == "online"
    assert len({entity["unique_id"] for entity in entities.values()}) == 4
    climate, slider, price = entities["climate"], entities["number"], entities["sensor"]
    assert climate["modes"] == ["off", "cool", "auto"] and "none" not in climate["preset_modes"]

    def until(topic, template, expected):
        wait_until(lambda: home.shows(topic, template) == expected, f"{template} = {expected}")

    def until_climate(name, expected, suffix="template"):
        until(climate[f"{name}_topic"], climate[f"{name}_{suffix}"], expected)

    until_climate("current_temperature", "None")
    until_climate("action", "idle")
    publish("room", "77")
    until_climate("current_temperature", "25.0")
    publish("tariff", "0.25")
    until(price["state_topic"], price["value_template"], "25.0")

    publish(climate["temperature_command_topic"], "23.5")
    publish(climate["temperature_command_topic"], "70")
    publish(climate["mode_command_topic"], "off")
    until_climate("mode_state", "off")
    until_climate("action", "off")
    until_climate("temperature_state", "23.5")
    publish(slider["command_topic"], "80")
    until(slider["state_topic"], slider["value_template"], "80.0")
    for preset in ("away", "none"):
        publish(climate["preset_mode_command_topic"], preset)
        until(climate["preset_mode_state_topic"], climate["preset_mode_value_template"], preset)

    home.latest.clear()
    publish("homeassistant/status", "online")
    wait_until(lambda: home.entities() == entities, "discovery again")
    assert not operator.latest
