"""Faults of the wires, met by the real commands. The equipment is the bench's, in this process."""

import re

import pytest

from sim_devices.bench.bench import Bench, Hookup
from sim_devices.bench.modbus import ModbusUnit, on_gateway
from sim_devices.bench.rig import Stand
from tests.edge_agent.wiring.support import command, until
from tests.support import free_port
from thermobid.clock import Clock

BOARD, THERMOMETER = 1, 2
Y_ON, Y_OFF = bytes.fromhex("05 0000 ff00"), bytes.fromhex("05 0000 0000")


class Lossy(ModbusUnit):
    """Each frame in `losses` is lost once. Y_OFF waits until Y is on."""

    def __init__(self, **tables):
        super().__init__(**tables)
        self.losses, self.heard = [], []

    def answer(self, request):
        self.heard.append(request)
        if request in self.losses and (request != Y_OFF or self.coil[0]):
            self.losses.remove(request)
            return b""
        return super().answer(request)


@pytest.fixture
def units():
    return {BOARD: Lossy(coil=dict.fromkeys(range(8), 0)), THERMOMETER: Lossy(input={1: 270})}


@pytest.fixture
async def config(units, tmp_path):
    async with on_gateway(units) as url:
        place = f'kind = "modbus"\nurl = "{url}"'
        path = tmp_path / "edge.toml"
        path.write_text(
            'id = "lab"\ncontrol_every_s = 0.05\n'
            '[equipment]\nsystem = "ac"\nmin_on_s = 0.2\nmin_off_s = 0.2\n'
            f'[sensor]\n{place}\nunit = 2\npreset = "xy-md02"\n'
            f"[relays]\n{place}\ncoils = {{ Y = 0 }}\n"
        )
        yield path


async def test_frames_lost_as_a_pulse_ends_do_not_leave_the_compressor_on(config, units):
    units[BOARD].losses = [Y_OFF]
    units[THERMOMETER].losses = [bytes.fromhex("04 0001 0001")]
    done = await command("probe", "--config", config, "--pulse", "Y")
    assert done.returncode == 0 and "FAILED" not in done.stdout
    assert "sensor: 27 °C" in done.stdout and "warning: relays: they may stay closed" in done.stdout
    assert Y_ON in units[BOARD].heard and not units[BOARD].coil[0]
    assert not units[BOARD].losses and not units[THERMOMETER].losses


@pytest.mark.soak
async def test_probe_goes_on_through_a_long_silence_until_the_relays_read_back_open(config, units):
    units[BOARD].losses = [Y_OFF] * 9
    done = await command("probe", "--config", config, "--pulse", "Y")
    assert "may still run" in done.stdout and not units[BOARD].losses and not units[BOARD].coil[0]


async def test_a_lost_frame_costs_a_running_agent_no_alarm_and_no_rest(config, units, processes):
    board, read = units[BOARD], bytes.fromhex("01 0000 0001")
    board.losses = [Y_ON]
    agent = processes.start("edge-agent", "run", "--config", config)
    await until(lambda: board.coil[0] and board.heard[-1] == read)  # a doubted write is repeated
    board.losses, board.heard = [read], []
    await until(lambda: board.heard.count(read) > 8)
    assert set(board.heard) == {read} and board.coil[0]
    assert "alarm" not in agent.output and "had left" not in agent.output
    assert agent.output.count("may stay closed if this computer dies") == 1
    agent.terminate()
    await until(lambda: agent.poll() is not None)
    assert agent.returncode == 0 and not board.coil[0]


async def test_probe_names_the_cause_of_each_failure(config, units, mosquitto):
    url = re.search(r'url = "(.*)"', config.read_text())[1]
    units[BOARD].lacks = 5, 15
    units[THERMOMETER].input[1] = 2700
    quick = "every_s = 0.1\nstale_after_s = 0.2"
    config.write_text(
        config.read_text() + f'[home]\nbroker = "{mosquitto.url}"\n'
        f'[outdoor]\nkind = "mqtt"\ntopic = "garden"\n{quick}\n'
        f'[meter]\nkind = "modbus"\nurl = "{url}"\nunit = 2\ntable = "input"\naddress = 30001\n'
        f'[meter.energy]\nkind = "modbus"\nurl = "rtu+tcp://127.0.0.1:{free_port()}"\naddress = 0\n'
    )
    done = await command("probe", "--config", config)
    causes = dict(re.findall(r"^(\S+): FAILED: (.*)", done.stdout, re.M))
    assert done.returncode == 1 and len(causes) == 5
    assert "no new message on garden" in causes["outdoor"]
    assert re.search("270 .* cannot be true.* scale", causes["sensor"])
    assert "count from zero" in causes["meter"] and "refused" in causes["meter.energy"]
    assert "lacks that function" in causes["relays"]


async def test_a_retained_price_is_obeyed(config, units, mosquitto, processes):
    import paho.mqtt.publish

    paho.mqtt.publish.single("price", "300", 1, True, "127.0.0.1", mosquitto.port)
    tables = '[follow]\npublished = { kind = "mqtt", topic = "price", every_s = 0.05 }\n'
    tables += '[comfort]\ntarget = "26C"\n'
    config.write_text(config.read_text() + f'{tables}[home]\nbroker = "{mosquitto.url}"\n')
    agent = processes.start("edge-agent", "run", "--config", config)
    await until(lambda: "price 300 c/kWh" in agent.output)
    await until(
        lambda: "300.0 c/kWh, is above its bid" in agent.output and not units[BOARD].coil[0]
    )


@pytest.mark.parametrize("make", ["tasmota", "shelly", "esphome", "zigbee2mqtt"])
async def test_off_opens_the_relays_of_each_make(tmp_path, make):
    bench = Bench(Stand(Clock(), tmp_path, (), relays=make), ["thermostat", "water-heater"], None)
    async with bench.hooked_up(Hookup("tcp", 0, None, "feeder")):
        for flip in "flip-y", "flip-element":
            bench.begin(flip)
        assert (await command("off", "--config", bench.config)).returncode == 0
    events = (tmp_path / "events.csv").read_text()
    assert ",relays,none" in events and ",heater,none" in events
    assert bench.config.read_text().count('kind = "mqtt"') == 2
