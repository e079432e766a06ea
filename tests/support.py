"""What tests of several packages share: reference data, ports, processes and a real broker."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"


def shared(name):
    """A publisher's file from the reference data, which is not part of the project."""
    if not (DATA / name).exists():
        pytest.skip("the reference data in ../shared/data is absent")
    return DATA / name


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if not found:
        pytest.skip(f"{name} is not installed")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what="the condition", timeout_s=60):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def command_line(command, *arguments):
    return [sys.executable, "-m", command.replace("-", "_"), *map(str, arguments)]


def run_command(command, *arguments, **options):
    """Run `sim-devices`, `idso-server` or `edge-agent` to its end."""
    line = command_line(command, *arguments)
    return subprocess.run(line, capture_output=True, text=True, timeout=600, **options)


class Process(subprocess.Popen):
    def __init__(self, line, log, **options):
        self.log = log
        with log.open("wb") as file:
            super().__init__(line, stdout=file, stderr=subprocess.STDOUT, **options)

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, text, timeout_s=60):
        wait_until(lambda: text in self.output or self.poll() is not None, repr(text), timeout_s)
        assert text in self.output, self.output


class Processes:
    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def start(self, command, *arguments, env=None):
        log = self.folder / f"{command}-{len(self.started)}.log"
        environment = os.environ | {"PYTHONUNBUFFERED": "1"} | (env or {})
        process = Process(command_line(command, *arguments), log, cwd=self.folder, env=environment)
        self.started.append(process)
        return process

    def end_all(self):
        for process in self.started:
            process.kill()
            process.wait()
            print(f"--- {process.log.name}\n{process.output[-3000:]}")


class Mosquitto:
    def __init__(self):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._config = Path(self._folder.name) / "mosquitto.conf"
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nlog_dest none\n"
            "max_queued_messages 200000\nmax_inflight_messages 1000\nset_tcp_nodelay true\n"
        )
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    def start(self):
        self._process = subprocess.Popen([program("mosquitto"), "-c", self._config])
        wait_until(lambda: listening(self.port), "Mosquitto")

    def stop(self):
        self._process.kill()
        self._process.wait()
