import subprocess
import sys

from tests.support import ROOT, program


def test_systemd_accepts_the_units(tmp_path):
    installed = {"/opt/thermobid/bin/idso-server": sys.executable, "/usr/sbin/mosquitto": "/bin/sh"}
    units = [tmp_path / name for name in ("idso-server.service", "idso-broker.service")]
    for unit in units:
        text = (ROOT / "deploy" / unit.name).read_text()
        assert "\nRestart=always\n" in text
        for there, here in installed.items():
            text = text.replace(there, here)
        unit.write_text(text)
    line = [program("systemd-analyze"), "verify", *units]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, "idso-" in done.stderr) == (0, False), done.stderr
