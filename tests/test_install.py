"""The README's ways to install, in a copy of the checkout and a new environment.

That environment borrows this one's libraries, so nothing is downloaded.
"""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import venv
from subprocess import PIPE, STDOUT

import pytest

from tests.support import ROOT, program

pytestmark = pytest.mark.soak

README = (ROOT / "README.md").read_text("utf-8")
EXTRAS = re.findall(r"^\| `(\w+)` \|", README, re.MULTILINE)
# pip reads the second name backwards: 0 turns the isolation off.
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path / "thermobid"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "out", "tests"))
    venv.create(copy / ".venv", with_pip=True)
    (libraries,) = copy.glob(".venv/lib/*/site-packages")
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return copy


def typed(line, checkout, folder):
    path = os.pathsep.join([str(checkout / ".venv" / "bin"), os.defpath])
    environment = os.environ | OFFLINE | {"PATH": path}
    words = shlex.split(line)
    done = subprocess.run(words, cwd=folder, env=environment, stdout=PIPE, stderr=STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_make_demo_installs_and_names_its_report(checkout):
    printed = typed(f"{program('make')} demo", checkout, checkout)
    assert f"Report:  {checkout / 'out' / 'demo' / 'report.html'}" in printed


@pytest.mark.parametrize("target", [".", "-e .", f'".[{",".join(EXTRAS)}]"'])
def test_pip_gives_three_commands_that_work_outside_the_checkout(target, checkout, tmp_path):
    assert "does not provide the extra" not in typed(f"pip install {target}", checkout, checkout)
    typed("edge-agent init", checkout, tmp_path)
    typed("idso-server enroll lab-1", checkout, tmp_path)
    typed("sim-devices run wholesale --houses 9 --days 1", checkout, tmp_path)
    written = ("edge.toml", "access/logins.json", "out/wholesale/report.html")
    assert [name for name in written if not (tmp_path / name).is_file()] == []
