import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware import Fault
from hardware.onewire import Ds18b20, parse
from hardware.sysfs import Millidegrees, Named
from hardware.topic import Publication, Subscription
from tests.edge_agent.desk import finish


def w1_slave(pad, verdict="YES"):
    return f"{pad} : crc={pad[-2:]} {verdict}\n58 01 4b 46 7f ff 08 10 f9 t=21500\n"


@pytest.mark.parametrize(
    ("pad", "celsius"),
    [
        ("58 01 4b 46 7f ff 08 10 f9", 21.5),
        ("5e ff 4b 46 7f ff 02 10 b6", -10.125),
        ("94 01 4b 46 7f ff 0c 10 26", 25.25),
    ],
)
def test_scratchpads_from_real_sensors(pad, celsius):
    reading = parse(w1_slave(pad))
    assert (reading.value, reading.raw) == (celsius, pad)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (w1_slave("50 05 4b 46 7f ff 0c 10 1c"), "supply"),
        (w1_slave("ff 07 4b 46 7f ff 0c 10 a6"), "supply"),
        (w1_slave(" ".join(["00"] * 9)), "held low"),
        (w1_slave(" ".join(["ff"] * 9), "NO"), "ground"),
        (w1_slave("58 01 4b 46 7f ff 08 10 f9", "NO"), "CRC"),
        (w1_slave("59 01 4b 46 7f ff 08 10 f9"), "CRC"),
        ("", "no scratchpad"),
    ],
)
def test_a_bad_first_line_is_refused_whatever_the_second_says(text, cause):
    with pytest.raises(Fault, match=cause):
        parse(text)


async def test_a_sensor_whose_folder_vanishes_comes_back(tmp_path):
    sensor = Ds18b20(tmp_path / "w1_slave")
    with pytest.raises(Fault, match="No such file"):
        await sensor.read()
    sensor.path.write_text(w1_slave("58 01 4b 46 7f ff 08 10 f9"))
    assert (await sensor.read()).value == 21.5


@pytest.mark.parametrize(
    ("folder", "file", "label", "name"),
    [
        ("class/hwmon/hwmon", "temp1_input", "sht3x", "sht3x"),
        ("bus/iio/devices/iio:device", "in_temp_input", "dht11@4", "dht11"),
    ],
)
async def test_a_kernel_sensor_is_found_by_name_whatever_its_number(
    tmp_path, folder, file, label, name
):
    for number, (text, value) in enumerate([("cpu_thermal", 55_000), (label, -1250)]):
        device = tmp_path / f"{folder}{number}"
        device.mkdir(parents=True)
        (device / "name").write_text(text + "\n")
        (device / file).write_text(f"{value}\n")
    sensor = Named(name, tmp_path)
    assert (await sensor.read()).value == -1.25
    device.rename(tmp_path / f"{folder}7")
    assert (await sensor.read()).value == -1.25
    with pytest.raises(Fault, match="0 hwmon or IIO devices"):
        await Named("bme280", tmp_path).read()


async def test_an_empty_file_is_not_zero_degrees(tmp_path):
    (tmp_path / "temp").touch()
    with pytest.raises(Fault):
        await Millidegrees(tmp_path / "temp").read()


def test_a_message_is_read_once_and_a_retained_one_never():
    sensor = Subscription("room", "SI7021.Temperature")
    sensor.feed(b'{"SI7021": {"Temperature": 21.5}}', retained=False)
    assert finish(sensor.read()).value == 21.5
    sensor.feed(b'{"SI7021": {"Temperature": 5}}', retained=True)
    with pytest.raises(Fault, match="no new message"):
        finish(sensor.read())


@pytest.mark.parametrize("payload", [b"", b"null", b"true", b"unavailable", b"{}", b"[" * 9999])
def test_a_message_with_no_number_is_a_fault(payload):
    sensor = Subscription("room")
    sensor.feed(payload, retained=False)
    with pytest.raises(Fault):
        finish(sensor.read())


def test_a_set_point_is_sent_in_the_devices_own_terms():
    sent = []
    finish(Publication("amps", lambda *message: sent.append(message), scale=240).write(3840))
    finish(Publication("plug", lambda *m: sent.append(m), payloads=("OFF", "ON")).write(1))
    assert sent == [("amps", b"16"), ("plug", b"ON")]


@given(st.binary() | st.text().map(lambda text: text.encode(errors="replace")))
def test_nothing_that_a_device_sends_raises_more_than_a_fault(payload):
    sensor = Subscription("room", "a.b")
    sensor.feed(payload, retained=False)
    with contextlib.suppress(Fault):
        finish(sensor.read())
    with pytest.raises(Fault):
        parse(payload.decode("latin-1"))
