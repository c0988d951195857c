"""The CPU time and memory of `export`, beside linopy writing a matrix of the same size.

    pip install linopy
    python benchmarks/export.py examples/instances/week-30x10.json

linopy gets the easy case: one block of rows of equal length, with no names.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SIZE = """
import sys, quayplan
from quayplan.solving.whole_model import build_model
model = build_model(quayplan.read_instance(sys.argv[1]))
print(model.num_columns, model.num_rows, model.num_terms)
"""
LINOPY = """
import sys, linopy, numpy as np, pandas as pd, xarray as xr
columns, rows, terms = map(int, sys.argv[2:])
model = linopy.Model()
x = model.add_variables(0, 1, [pd.RangeIndex(columns, name="column")], integer=True)
picks = (np.arange(rows)[:, None] + 97 * np.arange(round(terms / rows))) % columns
cells = {"vars": picks, "coeffs": np.full(picks.shape, 2.0)}
data = xr.Dataset({name: (("row", "_term"), array) for name, array in cells.items()})
model.add_constraints(linopy.LinearExpression(data.assign_coords(row=range(rows)), model) <= 1)
model.add_objective(x.sum())
model.to_file(sys.argv[1], progress=False)
"""


def measure(label, *command):
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    assert status == 0, f"{label} failed"
    print(f"{label}: {used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss * 1024 / 1e6:,.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--linopy-python", default=sys.executable)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "model.mps"), Path(folder, "model.lp")]
        for file in files:
            export = "-m", "quayplan", "export", given.instance, "--out", file
            measure(f"quayplan, {file.suffix}", sys.executable, *export)
            file.unlink()
        # A child's peak memory starts from its parent's, so the parent builds no model itself.
        size = subprocess.check_output([sys.executable, "-c", SIZE, given.instance], text=True)
        for file in files:
            measure(
                f"linopy, {file.suffix}", given.linopy_python, "-c", LINOPY, file, *size.split()
            )


if __name__ == "__main__":
    main()
