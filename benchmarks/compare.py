"""Compare methods on the same instances, time limits and seeds.

Each run has a process of its own, and its clock starts with that process. Runs are added to
OUT/runs.jsonl as they end, so a comparison that is broken off carries on where it stopped.
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from itertools import product
from pathlib import Path

HERE = Path(__file__).parent
INSTANCES = HERE.parent / "examples" / "instances"
CONTENDERS = [
    "auto",
    "search",
    "rolling",
    "exact-highs",
    "exact-scip",
    "exact-cbc",
    "fcfs",
    "cpsat",
]
QUICK = {
    "paths": [INSTANCES / f"{name}.json" for name in ("week-20x10", "week-30x10", "week-40x0")],
    "contenders": ["auto"],
    "time_limits": [5],
    "seeds": [0, 1],
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="*",
        type=Path,
        default=sorted(INSTANCES.glob("week-*.json")),
        help="instances, or folders of .json, BACASP .dat or DBAP .txt files",
    )
    add(
        "--contenders",
        nargs="+",
        default=CONTENDERS,
        help="methods and peers. auto+NAME adds a rule from examples/cookbook or twins.py",
    )
    add("--time-limits", nargs="+", type=float, default=[10, 60], help="seconds")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2], help="one run for each")
    add(
        "--out", type=Path, default=Path("out/benchmark"), help="a folder for runs, table and chart"
    )
    add("--quick", action="store_true", help="half a minute of auto, for tuning")
    if parser.parse_args().quick:
        parser.set_defaults(**QUICK, out=Path("out/quick"))
    return parser.parse_args()


def references(paths: list[Path]) -> dict[str, float]:
    """The costs in any reference.csv, published.csv or bounds.csv beside the instances."""
    known = {}
    for folder, (name, column) in product(
        {path.parent for path in paths},
        (("reference.csv", "cost"), ("published.csv", "best"), ("bounds.csv", "lp_bound")),
    ):
        if (folder / name).exists():
            rows = csv.DictReader((folder / name).read_text().splitlines())
            known |= {Path(row["instance"]).stem: float(row[column]) for row in rows}
    return known


def measure(path: Path, contender: str, limit: float, seed: int) -> dict:
    command = [sys.executable, HERE / "contender.py", path, contender, str(limit), str(seed)]
    began, stolen = time.monotonic(), stolen_seconds()
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=3 * limit + 60, check=False
        )
    except subprocess.TimeoutExpired:
        return {"note": "overran"}
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return {"note": "failed"}
    share = (stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
    return json.loads(done.stdout) | {"stolen": round(share, 3)}


def stolen_seconds() -> float:
    """Processor time that a virtual machine's host gave to others, where Linux tells."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0.0


def table(runs: list[dict], known: dict[str, float]) -> str:
    groups, best = defaultdict(list), dict(known)
    for run in runs:
        groups[run["instance"], run["limit"], run["contender"]].append(run)
        if "cost" in run:
            best[run["instance"]] = min(run["cost"], best.get(run["instance"], run["cost"]))
    lines = [
        "| instance | limit | contender | runs | cost | ÷ reference | ÷ best known "
        "| proven gap | seconds | first plan | building | peak MB |",
        "|---|--:|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for (name, limit, contender), group in sorted(groups.items()):
        planned = [run for run in group if "cost" in run]
        cells = [f"`{name}`", f"{limit:g}", contender, f"{len(planned)}/{len(group)}"]
        cells += figures(planned, known.get(name), best[name]) if planned else [group[0]["note"]]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines) + "\n"


def figures(runs: list[dict], reference: float | None, best: float) -> list[str]:
    def mean(key: str) -> float:
        return statistics.fmean(run[key] for run in runs)

    cost = mean("cost")
    gaps = [
        1 - run["bound"] / run["cost"] if run["cost"] else 0
        for run in runs
        if run.get("bound") is not None
    ]
    return [
        f"{cost:,.0f}",
        f"{cost / reference:.4f}" if reference else "",
        f"{cost / best:.4f}" if best else "",
        f"{statistics.fmean(gaps):.2%}" if len(gaps) == len(runs) else "",
        *(f"{mean(key):.1f}" for key in ("seconds", "first_plan", "building")),
        f"{max(run['megabytes'] for run in runs):.0f}",
    ]


def draw(runs: list[dict], path: Path) -> None:
    """Cost against time, for each instance's longest runs of the first seed."""
    from matplotlib.figure import Figure

    traced = defaultdict(dict)
    for run in sorted(runs, key=lambda run: (run["limit"], -run["seed"])):
        if "cost" in run:
            traced[run["instance"]][run["contender"]] = [
                *run["trace"],
                (run["seconds"], run["cost"]),
            ]
    names = sorted({run["contender"] for run in runs})
    columns = max(min(len(traced), 3), 1)
    rows = max(-(-len(traced) // columns), 1)
    figure = Figure(figsize=(4.2 * columns, 3 * rows), layout="constrained")
    for number, (name, traces) in enumerate(sorted(traced.items()), 1):
        axes = figure.add_subplot(
            rows, columns, number, title=name, xlabel="seconds", ylabel="cost ÷ best", xscale="log"
        )
        least = min(trace[-1][1] for trace in traces.values()) or 1
        for contender, trace in traces.items():
            seconds, costs = zip(*trace, strict=True)
            style = {"color": f"C{names.index(contender)}", "marker": "o", "markevery": [-1]}
            axes.step(
                seconds, [cost / least for cost in costs], where="post", label=contender, **style
            )
        axes.legend(fontsize="small")
    figure.savefig(path, dpi=80)


def main() -> None:
    options = arguments()
    paths = [
        file
        for path in options.paths
        for file in (
            sorted([*path.glob("*.json"), *path.glob("*.dat"), *path.glob("*.txt")])
            if path.is_dir()
            else [path]
        )
    ]
    options.out.mkdir(parents=True, exist_ok=True)
    log = options.out / "runs.jsonl"
    if options.quick:
        log.unlink(missing_ok=True)
    runs = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    measure(INSTANCES / "tiny-3x1-open.json", "auto", 300, 0)  # Compiles, if need be.
    for seed, limit, path, contender in product(
        options.seeds, options.time_limits, paths, options.contenders
    ):
        key = {"instance": path.stem, "contender": contender, "limit": limit, "seed": seed}
        if not any(key.items() <= run.items() for run in runs):
            runs.append(key | measure(path, contender, limit, seed))
            print(*key.values(), runs[-1].get("cost", runs[-1].get("note")), file=sys.stderr)
            with log.open("a") as file:
                print(json.dumps(runs[-1]), file=file)
    runs = [run for run in runs if run["instance"] in {path.stem for path in paths}]
    written = table(runs, references(paths))
    (options.out / "table.md").write_text(written)
    draw(runs, options.out / "cost-against-time.png")
    print(written)


if __name__ == "__main__":
    main()
