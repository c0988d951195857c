"""Feeds a folder of exports to `quayplan update`, one command each, with no edit by hand.

python benchmarks/updates.py FOLDER

FOLDER has terminal.toml, and exports/ with files named for their time, as 2027-03-01T0820.csv.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import quayplan
from quayplan.plugins.board import figures, update


class Run(NamedTuple):
    seconds: float
    megabytes: float
    berths_changed: int
    """Of calls that were within five days of their ETA, those that have berthed included."""
    kilobytes: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--every", type=int, default=1, help="Time only each Nth; hurry the rest.")
    arguments = parser.parse_args()
    config, runs = arguments.folder / "terminal.toml", list[Run]()
    exports = sorted((arguments.folder / "exports").iterdir())
    with tempfile.TemporaryDirectory() as folder:
        for number, export in enumerate(exports):
            now = datetime.strptime(export.stem, "%Y-%m-%dT%H%M").isoformat()
            if number % arguments.every:
                update(export, folder, quayplan.read_config(config), now=now, time_limit=0.1)
                continue
            flags = ["--folder", folder, "--config", str(config), "--now", now]
            flags += ["--time-limit", str(arguments.time_limit)] if arguments.time_limit else []
            runs.append(_updated([str(export), *flags], Path(folder)))
        print(figures(folder))
    seconds, third = [run.seconds for run in runs], max(len(runs) // 3, 1)
    print(
        "| Updates | Median (s) | Longest (s) | First third | Last third | MB "
        "| Berths changed | Folder (kB) |"
    )
    print(
        f"| {len(exports)} | {median(seconds):.1f} | {max(seconds):.1f} "
        f"| {fmean(seconds[:third]):.2f} | {fmean(seconds[-third:]):.2f} "
        f"| {max(run.megabytes for run in runs):.0f} "
        f"| {fmean(run.berths_changed for run in runs):.2f} "
        f"| {runs[len(runs) // 2].kilobytes:,.0f} halfway, {runs[-1].kilobytes:,.0f} at the end |"
    )


def _updated(words: list[str], folder: Path) -> Run:
    began, command = time.monotonic(), [sys.executable, "-m", "quayplan", "update", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        errors = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - began
    if status:
        sys.exit(f"{words[0]}: {errors}")
    config = quayplan.read_config(folder / "config.toml")
    instance = quayplan.read_instance(folder / "instance.json", config)
    plan = quayplan.read_plan(folder / "plan.json")
    if quayplan.check(instance, plan, config) or plan.left_out or len(plan.scenarios) != 10:
        sys.exit(f"{words[0]}: the plan is not a whole, checked one with ten scenarios")
    near = timedelta(days=5) / timedelta(minutes=instance.horizon.step_minutes) + instance.now
    changed = sum(
        change["before"]["metres"] != change["after"]["metres"]
        and instance.vessels[instance.index[change["vessel"]]].expected_start <= near
        for change in json.loads((folder / "changes.json").read_text(encoding="utf-8"))["plan"]
        if change["before"] and change["after"]
    )
    size = sum(path.stat().st_size for path in folder.iterdir())
    return Run(seconds, usage.ru_maxrss / 1024, changed, size / 1024)


if __name__ == "__main__":
    main()
