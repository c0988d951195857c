"""Each solver's own reader must find the same optimum in the exported text."""

import json
import subprocess
import sys
from importlib.util import find_spec
from math import inf

import numpy as np
import pytest

from quayplan.milp import Model

READERS = {
    "highspy": """
        model = highspy.Highs()
        model.readModel(path)
        model.run()
        solved = model.getModelStatus().name == "kOptimal"
        optima.append(model.getObjectiveValue() if solved else None)
    """,
    "pyscipopt": """
        model = pyscipopt.Model()
        model.readProblem(path)
        model.optimize()
        optima.append(model.getObjVal() if model.getStatus() == "optimal" else None)
    """,
    "mip": """
        model = mip.Model(solver_name="CBC")
        model.read(path)
        optima.append(model.objective_value if model.optimize().name == "OPTIMAL" else None)
    """,
}


def awkward_model():
    """Every bound and row binds, so a misread one changes the optimum."""
    model = Model()
    flag = model.binary("Ever Given ⚓")
    count = model.integer(0, inf, "Ever Given ⚓")
    free = model.continuous(-inf, inf, "end")
    negative = model.continuous(-inf, -3, "e1")
    whole = model.integer(-6, -2, "long " * 200)
    low, high = model.continuous(), model.continuous()
    model.binary("unused")
    with model.written_by("quay cranes"):
        model.add(2 * count <= 15, "Mærsk: 1\n")
        model.add(free == -2.5, "Mærsk: 1\n")
        model.add(free <= inf)
        model.add_rows(np.eye(7)[5:], 1 / 3, 4, "range")
    model.objectives["cost"] = -flag - count + free - negative + whole + low - high + 100
    return model, -1 - 7 - 2.5 + 3 - 6 + 1 / 3 - 4 + 100


@pytest.mark.parametrize("binding", READERS)
def test_solvers_read_back_the_same_model(binding, tmp_path):
    if find_spec(binding) is None:
        pytest.skip(f"needs {binding}")
    model, optimum = awkward_model()
    texts = {"a.mps": model.to_mps("cost"), "a.lp": model.to_lp("cost")}
    model.add(False)
    texts |= {"b.mps": model.to_mps("cost"), "b.lp": model.to_lp("cost")}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="ascii")
    script = (
        f"import json, pathlib, {binding}\noptima = []\nfor path in {list(texts)}:"
        f"{READERS[binding]}\npathlib.Path('optima').write_text(json.dumps(optima))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=60)
    optima = json.loads((tmp_path / "optima").read_text())
    assert optima == [pytest.approx(optimum), pytest.approx(optimum), None, None]


def test_row_names_show_their_owner_and_lines_stay_short():
    model, _ = awkward_model()
    model.add(sum(model.binary("a rather long name") for _ in range(100)) <= 1)
    for text in (model.to_mps("cost"), model.to_lp("cost")):
        assert "r3_quay_cranes_range_0" in text
        assert max(map(len, text.splitlines())) < 255
