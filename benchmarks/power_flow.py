"""927 houses over two days with a power flow in every interval, against GridLAB-D with none."""

import sys
import tempfile
from pathlib import Path

from benchmarks import gridlab
from benchmarks.measure import process_cost, show
from sim_devices.scenarios.files import scenario_file


def main(houses: int = 927) -> None:
    theirs_s = gridlab.seconds(houses)
    with tempfile.TemporaryDirectory() as folder:
        wired = Path(folder, "wired.toml")
        wired.write_text(scenario_file("household").read_text() + "\n[network]\n")
        runs = {
            "the power flow": [wired, "--strategy", "one-step"],
            "the power flow and local markets": ["network", "--strategy", "one-step"],
            "the power flow, local markets and looking ahead": ["network"],
        }
        common = ["--houses", houses, "--weather", gridlab.WEATHER, "--baseline", "none"]
        for what, own in runs.items():
            line = [sys.executable, "-m", "sim_devices", "run", *own, *common]
            ours = process_cost([*line, "--no-report", "--out", folder])
            show(f"{houses} houses, two days, {what}", ours.seconds, "GridLAB-D", theirs_s)


if __name__ == "__main__":
    main()
