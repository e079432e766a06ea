"""Run a sweep's cases, keeping each result as it comes."""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sim_devices.parts.findings import Columns
from sim_devices.results.result import FORMAT_VERSION, writable_folder, write_csv
from sim_devices.runs.run import simulate
from sim_devices.scenarios.scenario import Scenario
from sim_devices.sweeps.cases import Case, cases
from sim_devices.sweeps.workers import cluster, local
from thermobid.errors import InputError, PeerError


class _Run(NamedTuple):
    figures: Mapping[str, float | None]
    currency: str = ""


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    tell: Callable[[str], None] = lambda _line: None,
) -> Columns:
    """Run every combination of the values, and give the table that is written as sweep.csv.

    Runs that `out` already holds are not done again. A failed run's cause is in `error`.
    """
    planned, folder = cases(scenario, vary), writable_folder(Path(out, "runs"), scenario)
    files = [folder / f"{case.fingerprint}.json" for case in planned]
    runs, errors = [_kept(file) for file in files], [""] * len(planned)
    waiting = [row for row, kept in enumerate(runs) if not kept.figures]
    tell(f"{len(planned)} runs, of which {len(planned) - len(waiting)} were done before")
    with cluster(scheduler) if scheduler else local(workers) as executor:
        rows = {executor.submit(_run, planned[row].scenario): row for row in waiting}
        for count, future in enumerate(as_completed(rows), 1):
            row = rows[future]
            lost = PeerError("the cluster dropped it") if future.cancelled() else None
            if error := lost or future.exception():
                explained = isinstance(error, InputError | PeerError)
                errors[row] = str(error) if explained else repr(error)
            else:
                runs[row] = future.result()
                _keep(files[row], planned[row], runs[row])
            label = " ".join(f"{key}={value}" for key, value in planned[row].values.items())
            tell(f"{count}/{len(rows)} {label}" + (f" failed: {errors[row]}" if error else ""))
    table = _table(planned, runs, errors)
    write_csv(folder.parent / "sweep.csv", table)
    return table


def _run(scenario: Scenario) -> _Run:
    result = simulate(scenario)
    return _Run(result.figures, result.money.currency)


def _keep(file: Path, case: Case, run: _Run) -> None:
    about = {"currency": run.currency, "scenario": case.scenario.model_dump(mode="json")}
    file.write_text(json.dumps({"version": FORMAT_VERSION, **run.figures, **about}))


def _kept(file: Path) -> _Run:
    """No figures, if the run was not done or its file was cut short."""
    with contextlib.suppress(OSError, ValueError):
        kept = json.loads(file.read_bytes())
        figures = {n: kept[n] for n in kept if n not in ("version", "currency", "scenario")}
        return _Run(figures, kept.get("currency", ""))
    return _Run({})


def _table(planned: list[Case], runs: list[_Run], errors: list[str]) -> Columns:
    varied = {key: np.array([case.values[key] for case in planned]) for key in planned[0].values}
    names = dict.fromkeys(name for run in runs for name in run.figures if name not in varied)
    measured = {name: np.array([run.figures.get(name) for run in runs], float) for name in names}
    if any(currencies := [run.currency for run in runs]):
        measured["currency"] = np.array(currencies)
    return {**varied, **measured, "error": np.array(errors)}
