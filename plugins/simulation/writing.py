"""A simulation as a JSON file, or as a page with plots."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs

from quayplan.errors import InputError
from quayplan.files import disk, forms
from quayplan.files.plain_data import unstructure
from quayplan.plugins.simulation.results import FIGURES, Simulation
from quayplan.plugins.uncertainty.evaluating.results import CONFIDENCE
from quayplan.plugins.uncertainty.evaluating.statistics import estimate

FORMAT = "quayplan-simulation/1"


def write_simulation(simulation: Simulation, path: disk.StrPath) -> None:
    """Save a simulation as JSON, or as a page if the name ends in .html."""
    render = renderer_for(Path(path))
    if not simulation.weeks:
        raise InputError(f"{path}: no week was finished, so there is nothing to write")
    disk.write_file(path, render(simulation))


def renderer_for(path: Path) -> Callable[[Simulation], str]:
    if path.suffix.lower() in (".html", ".htm"):
        return _page
    if path.suffix.lower() in (".json", ""):
        return lambda simulation: forms.to_json({"format": FORMAT, **_data(simulation)})
    raise InputError(f"{path}: a simulation is saved as JSON or a page; end it in .json or .html")


def _data(of: Simulation) -> dict[str, Any]:
    def each(policies: Sequence[str], figure: Callable[[str, str], object]) -> dict[str, Any]:
        return {p: {name: unstructure(figure(p, name)) for name in FIGURES} for p in policies}

    facts = ("instance", "seed", "count", "drawn_from", "scenarios", "iterations", "warnings")
    data = {name: unstructure(getattr(of, name)) for name in facts} | {
        "confidence": CONFIDENCE,
        "means": each(of.policies, of.mean),
        "differences": each(of.rivals, lambda p, name: of.difference(of.policies[0], p, name)),
        "weeks": unstructure(of.weeks),
    }
    if of.other:
        data |= {"changes": each(of.policies, of.change), "other": _data(of.other)}
    return data


def _page(of: Simulation) -> str:
    from quayplan.plugins.formats.report import page
    from quayplan.plugins.formats.report.chart.costs import strips

    def plot(figure: str) -> page.Drawn:
        if other := of.other:
            pairs = {p: (other.values(p, figure), of.values(p, figure)) for p in of.policies}
        else:
            first = of.values(of.policies[0], figure)
            pairs = {p: (first, of.values(p, figure)) for p in of.rivals}
        gaps = {p: [a - b for a, b in zip(*pair, strict=True)] for p, pair in pairs.items()}
        rows = gaps or {of.policies[0]: of.values(of.policies[0], figure)}
        return page.drawn(
            strips({name: (row, attrs.astuple(estimate(row))) for name, row in rows.items()})
        )

    what = f"{of.policies[0].capitalize()} less each rival" if of.rivals else "In each week"
    return page.filled(
        "simulation.html",
        simulation=of,
        plotted="The change in each week" if of.other else what,
        plots={title: plot(name) for name, title in FIGURES.items() if _varies(of, name)},
    )


def _varies(of: Simulation, figure: str) -> bool:
    return any(any(each.values(p, figure)) for each in (of, of.other or of) for p in of.policies)
