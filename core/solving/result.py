"""What a solve gives back, and the writers that render it."""

import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from quayplan.checking.plans import planned_part, quantities
from quayplan.domain import figures, gaps
from quayplan.domain.changes import Change, listing
from quayplan.domain.choices import Choices
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.words import printable
from quayplan.errors import InputError, QuayplanError, suggest
from quayplan.extension.config import Config
from quayplan.extension.plugin import Plugin, blamed_on
from quayplan.extension.registry import Registry
from quayplan.extension.rule_set import RuleSet
from quayplan.files import disk

Columns = Mapping[str, Sequence[object]]
_LIBRARIES = ("pandas", "polars")


@attrs.frozen
class Cause:
    """One thing that is in a ship's way, or that made its call change."""

    kind: Literal[
        "quay", "cranes", "rule", "work", "waiting", "cost", "news", "history", "room", "saving"
    ]
    text: str
    """A clause that can follow "because"."""
    vessels: tuple[str, ...] = ()
    """The other ships that have a part in it."""
    rule: str = ""


@attrs.frozen
class Notice:
    """A warning that comes with a revised plan."""

    kind: str
    text: str
    vessels: tuple[str, ...] = ()
    rule: str = ""


@attrs.frozen
class Refusal:
    """Why there is no plan."""

    kind: Literal["impossible", "stopped", "no_memory", "not_found"]
    text: str
    """For a planner: short, and with no word of flags."""
    vessels: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()


@attrs.frozen(kw_only=True)
class Result:
    """A plan, or the reason for none. `print` shows its table, and a notebook its chart."""

    instance: Instance = attrs.field(repr=False)
    config: Config = attrs.field(default=Config(), repr=False)
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """"infeasible": no plan exists, which is proven. "unknown": none was found in time."""
    plan: Plan | None = attrs.field(default=None, repr=False)
    reason: str = ""
    """Why there is no plan."""
    seconds: float = 0.0
    solver_seconds: float = attrs.field(default=0.0, repr=False)
    """Summed over its calls, which may run side by side. `plan.run` counts them."""
    warnings: tuple[str, ...] = ()
    changes: tuple[Change, ...] | None = attrs.field(default=None, repr=False)
    """The ships whose berth or times differ from the initial plan's, if it was kept steady."""
    why_changed: Mapping[str, str] = attrs.field(factory=dict, repr=False, hash=False)
    """By vessel, a clause that can follow "because"."""
    causes: Mapping[str, tuple[Cause, ...]] = attrs.field(factory=dict, repr=False, hash=False)
    """The same as typed values, also for the ships whose gangs alone have changed."""
    notices: tuple[Notice, ...] = attrs.field(default=(), repr=False)
    """Those of the `warnings` that are about the revision, as typed values."""
    refusal: Refusal | None = attrs.field(default=None, repr=False)
    """`reason` as a typed value."""

    def __str__(self) -> str:
        if self.plan is None:
            return printable(self.reason)
        title = f"{self.instance.name}: " if self.instance.name else ""
        kind = "partial" if self.plan.left_out else self.plan.status
        changes = (
            [] if self.changes is None else [listing(self.instance, self.changes, self.why_changed)]
        )
        *tables, totals = self.sections()
        title = printable(f"{title}{kind} plan, {self.seconds:.1f} s")
        origin = figures.origin(self.plan, self.solver_seconds)
        return "\n\n".join(filter(None, [title, *tables, *changes, origin, totals]))

    def sections(self) -> list[str]:
        """The plan as text, with its figures last."""
        assert self.plan is not None
        try:
            rules, schedule = planned_part(RuleSet.build(self.instance, self.config), self.plan)
            choices, found = rules.choices, quantities(rules, schedule, 0)
            reported = str(figures.quantities(self.instance, found))
        except QuayplanError as error:  # The plan is still worth showing.
            choices = Choices(self.instance)
            reported = printable(f"No quantities are shown: {error}")
        no_calls = (
            "No vessel has a call." if self.plan.left_out else "There are no vessels to plan."
        )
        parts = (
            figures.punctuality(choices, self.plan),
            str(figures.berths(self.instance, self.plan)) or no_calls,
            "\n".join(gaps.summary(self.instance)),
            figures.left_out(self.plan, self.instance.label),
            reported,
            figures.rule_costs(self.plan),
            figures.totals(self.plan),
        )
        return list(filter(None, map(str, parts)))

    def to_frame(
        self, table: str = "calls", library: str | None = None, *, plain: bool = False
    ) -> Any:
        """A table in dates and metres: `calls`, `steps`, `cranes`, `costs`, `cost_by_rule`,
        `quantities`, `shifts`, `recovery` or `skipped`.

        A `plain` one is for programs: its columns have names like `from_m`, and one type each.
        `library` is "pandas" or "polars"; by default the first of them that is installed.
        """
        return _as_frame(self._columns(table, plain), library)

    def to_dicts(self, table: str = "calls", *, plain: bool = False) -> list[dict[str, Any]]:
        """The rows of `to_frame`, with no need of a library."""
        columns = self._columns(table, plain)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _columns(self, table: str, plain: bool) -> Columns:
        tables: dict[str, Columns] = {}
        for plugin, writer in Registry(self.config).offers("writers"):
            with blamed_on(plugin.name, "to make its tables"):
                tables |= writer.tables(self, plain)
        if table not in tables:
            remedy = suggest(table, tables) if tables else "switch the plugin report on"
            raise InputError(f"a result has no table {table!r}; {remedy}")
        return tables[table]

    def _repr_html_(self) -> str | None:
        """A notebook shows the chart, if a plugin draws one."""
        path = Path("chart.svg")
        offers = Registry(self.config).offers("writers")
        if self.plan is None or not any(path.suffix in writer.suffixes for _, writer in offers):
            return None
        content = render(self, path)[path]
        drawing = content.decode() if isinstance(content, bytes) else content
        return drawing[drawing.index("<svg") :]


@attrs.frozen
class Writer:
    """Renders a result that has a plan, for files whose names end in one of `suffixes`."""

    suffixes: tuple[str, ...]
    render: Callable[[Result, Path], dict[Path, str | bytes]]
    """Returns the content of the file, and of any files that go with it. It writes nothing."""
    companions: Callable[[Path], Iterable[Path]] = lambda path: ()
    """The files that may go with a path."""
    tables: Callable[[Result, bool], dict[str, Columns]] = lambda result, plain: {}
    """What it would write, by name, for data frames, which may be asked to be plain."""


def writer_for(path: disk.StrPath, config: Config) -> tuple[Plugin, Writer]:
    offers: list[tuple[Plugin, Writer]] = Registry(config).offers("writers")
    by_suffix = {
        suffix: (plugin, writer) for plugin, writer in offers for suffix in writer.suffixes
    }
    if (suffix := Path(path).suffix.lower()) not in by_suffix:
        known = ", ".join(sorted(filter(None, by_suffix)))
        raise InputError(f"{path}: unknown kind of output; end the name in one of {known}")
    return by_suffix[suffix]


def render(result: Result, path: Path) -> dict[Path, str | bytes]:
    plugin, writer = writer_for(path, result.config)
    with blamed_on(plugin.name, f"to write {path}"):
        return writer.render(result, path)


def _as_frame(columns: Columns, library: str | None) -> Any:
    if library not in (None, *_LIBRARIES):
        raise InputError(f"unknown library {library!r}; {suggest(str(library), _LIBRARIES)}")
    names = [library] if library else _LIBRARIES
    for name in names:
        try:
            module = importlib.import_module(name)
        except ImportError:
            continue
        # Polars would refuse a column of both whole numbers and fractions.
        return module.DataFrame(dict(columns), **({"strict": False} if name == "polars" else {}))
    raise InputError(f"a frame needs {' or '.join(names)}; install it, or use to_dicts instead")
