"""The lived weeks and their figures: as text, as a JSON file, and as a page with plots."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from quayplan import Call, InputError, fields
from quayplan.domain.table import Table
from quayplan.domain.words import counted, printable
from quayplan.files import disk, forms
from quayplan.files.plain_data import unstructure
from quayplan.plugins.simulation.weeks import Breakdown, Truth
from quayplan.plugins.uncertainty.evaluating.results import (
    CONFIDENCE,
    Difference,
    Estimate,
    difference,
    estimate,
    interval,
)

POLICIES = ("robust", "nominal", "fcfs", "hindsight")
FIGURES = {
    "cost": "Cost",
    "hours_waited": "Hours waited",
    "hours_late": "Hours late",
    "ships_on_time": "Ships on time",
    "berths_broken": "Berth promises broken",
    "times_broken": "Time promises broken",
    "crane_hours": "Crane hours",
}
FORMAT = "quayplan-simulation/1"


@attrs.frozen(kw_only=True)
class Lived:
    """One policy's week."""

    cost: float
    hours_waited: float
    hours_late: float
    ships_on_time: int
    """Those that left by their `expected_end`."""
    berths_broken: int
    """The ships that lay elsewhere than they were first promised."""
    times_broken: int
    berth_changes: int
    """How often an update changed a promised berth. It may change one ship's twice."""
    crane_hours: float
    announced: Mapping[str, int]
    calls: Mapping[str, Call]
    breaches: tuple[str, ...] = attrs.field(default=(), metadata={"sparse": True})
    """The rules that the calls break, as where a breakdown leaves a ship short of cranes."""


@attrs.frozen(kw_only=True)
class LivedWeek:
    number: int
    truth: Mapping[str, Truth]
    breakdowns: tuple[Breakdown, ...] = attrs.field(default=(), metadata={"sparse": True})
    policies: Mapping[str, Lived]


@attrs.frozen(kw_only=True)
class Simulation:
    """Weeks that each policy has lived. `print` shows its tables."""

    instance: str
    """The instance's name, or its file's."""
    seed: int = fields.whole(0, 2**63 - 1)
    count: int
    """The weeks that were asked for. Those that were not finished are not in `weeks`."""
    policies: tuple[str, ...]
    drawn_from: str
    scenarios: int
    """How many the robust policy planned with."""
    iterations: int
    """The moves of each update, for each ship."""
    weeks: tuple[LivedWeek, ...]
    other: "Simulation | None" = None
    """The same weeks with another input or config."""
    warnings: tuple[str, ...] = ()

    def values(self, policy: str, figure: str = "cost") -> list[float]:
        return [getattr(week.policies[policy], figure) for week in self.weeks]

    def mean(self, policy: str, figure: str = "cost") -> Estimate:
        """Of a week."""
        return estimate(self.values(policy, figure))

    def difference(self, policy: str, less: str, figure: str = "cost") -> Difference:
        """One policy's figure less another's, week by week."""
        return difference(self.values(policy, figure), self.values(less, figure))

    def change(self, policy: str, figure: str = "cost") -> Difference:
        """The figure in `other` less that here, week by week."""
        if self.other is None:
            raise ValueError("nothing was compared; give simulate an `against`")
        return difference(self.other.values(policy, figure), self.values(policy, figure))

    @property
    def title(self) -> str:
        return f"{self.instance}: {counted(len(self.weeks), 'lived week')}, seed {self.seed}"

    @property
    def rivals(self) -> tuple[str, ...]:
        return self.policies[1:]

    def tables(self) -> Iterator[Table]:
        def table(title: str, heads: Iterable[str], columns: Iterable[Sequence[str]]) -> Table:
            return Table.plain(("", *heads), zip(FIGURES.values(), *columns, strict=True), title)

        def means(of: Simulation, policy: str) -> list[str]:
            return [f"{of.mean(policy, name).mean:{_form(name)}}" for name in FIGURES]

        first, within = self.policies[0], f"{CONFIDENCE:.0%} interval"
        if self.other:
            for policy in self.policies:
                changes = [self.change(policy, name).total for name in FIGURES]
                columns = means(self, policy), means(self.other, policy), *_cells(changes)
                title = f"What if: {self.other.instance}, {policy}"
                yield table(title, ("As it is", "What if", "Change", within), columns)
            return
        yield table("In a mean week", self.policies, (means(self, p) for p in self.policies))
        if self.rivals:
            gaps = [[self.difference(first, r, n).total for n in FIGURES] for r in self.rivals]
            heads = [head for rival in self.rivals for head in (rival, within)]
            cells = [column for each in gaps for column in _cells(each)]
            yield table(f"{first.capitalize()} less each, week by week", heads, cells)

    def verdicts(self) -> Iterator[str]:
        first = self.policies[0]
        if self.other:
            for policy in self.policies:
                yield _verdict(f"With the change, {policy}", "without", self.change(policy))
        for rival in () if self.other else self.rivals:
            yield _verdict(first.capitalize(), rival, self.difference(first, rival))

    def __str__(self) -> str:
        if not self.weeks:
            return printable(self.title)
        tables = [f"{printable(table.name)}\n{table}" for table in self.tables()]
        parts = [printable(self.title), *tables, "\n".join(self.verdicts())]
        return "\n\n".join(filter(None, parts))


def _form(figure: str) -> str:
    return ",.0f" if figure == "cost" else ",.1f"


def _cells(gaps: Sequence[Estimate]) -> tuple[list[str], list[str]]:
    forms = list(zip(gaps, (f"+{_form(name)}" for name in FIGURES), strict=True))
    return [f"{gap.mean:{form}}" for gap, form in forms], [interval(*each) for each in forms]


def _verdict(first: str, second: str, gap: Difference) -> str:
    size, form = (gap.share, ".1%") if gap.share else (gap.total, ",.0f")
    way = f"{abs(size.mean):{form}} {'less' if size.mean < 0 else 'more'} than"
    text = f"{first} costs {way if size.mean else 'as much as'} {second}"
    if size.low is None or size.high is None:
        return f"{text}; one week says little."
    doubt = ", which may be chance" if size.mean and size.low <= 0 <= size.high else ""
    return (
        f"{text} ({interval(size, f'+{form}')}){doubt}. "
        f"It is cheaper in {gap.first_cheaper} of {gap.pairs} weeks."
    )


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
        estimated = {name: (row, attrs.astuple(estimate(row))) for name, row in rows.items()}
        return page.drawn(strips(estimated))

    what = f"{of.policies[0].capitalize()} less each rival" if of.rivals else "In each week"
    return page.filled(
        "simulation.html",
        simulation=of,
        plotted="The change in each week" if of.other else what,
        plots={title: plot(name) for name, title in FIGURES.items() if _varies(of, name)},
    )


def _varies(of: Simulation, figure: str) -> bool:
    return any(any(each.values(p, figure)) for each in (of, of.other or of) for p in of.policies)
