"""Split the proven gap of the longest runs of `auto` in compare.py, by running the bound on."""

import argparse
import json
import time
from pathlib import Path
from statistics import fmean

import quayplan
from quayplan.plugins.methods.bound.volume import Volume, load
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


def row(path: Path, runs: list[dict], seconds: float) -> str:
    runs = [r for r in runs if (r["instance"], r["contender"]) == (path.stem, "auto")]
    longest = [run for run in runs if run["limit"] == max(run["limit"] for run in runs)]
    cost, bound = (fmean(run[figure] for run in longest) for figure in ("cost", "bound"))
    best = min(run["cost"] for run in runs if "cost" in run)
    volume = Volume(Problem.build(quayplan.read_instance(path), quayplan.Config()).choices)
    end = time.monotonic() + seconds
    while not volume.converged and time.monotonic() < end:
        volume.step(best)
    highest = max(volume.bound, *(run["bound"] for run in longest))
    parts = (cost - bound, cost - best, highest - bound, best - highest)
    shares = " | ".join(f"{part / cost:.1%}" for part in parts)
    return f"| `{path.stem}` | {shares} | {'yes' if volume.converged else 'no'} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="instances that compare.py has run")
    parser.add_argument("--runs", type=Path, default=Path("out/benchmark/runs.jsonl"))
    parser.add_argument("--seconds", type=float, default=150, help="for each bound, on one core")
    options = parser.parse_args()
    runs = [json.loads(line) for line in options.runs.read_text().splitlines()]
    load(Run.start(quayplan.Config()))
    print("| instance | gap | plan | ascent | rest | converged |\n|---|--:|--:|--:|--:|---|")
    for path in options.paths:
        print(row(path, runs, options.seconds), flush=True)


if __name__ == "__main__":
    main()
