"""A table of calls and a config make an instance."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import attrs

from quayplan import limits
from quayplan.domain.instance import Horizon, Instance, Terminal, Vessel
from quayplan.domain.words import counted
from quayplan.errors import InputError
from quayplan.extension.config import Config
from quayplan.plugins.formats.tables import horizon
from quayplan.plugins.formats.tables.calls import PortCall, read_calls
from quayplan.plugins.formats.tables.headers import Usual
from quayplan.plugins.formats.tables.rule_fields import rule_fields
from quayplan.plugins.formats.tables.settings import Quay, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import some
from quayplan.plugins.formats.tables.vessels import assumptions, shortest_stay, to_vessel
from quayplan.plugins.formats.tables.vocabulary import CALLS, OF_RULES

_LONG_LULL = timedelta(days=25)
_CHOOSE_PERIOD = "choose a period with arrives_from and arrives_before under [table]"


def assemble(path: Path, config: Config, read: Callable[[TableConfig, Usual], Table]) -> Instance:
    """The instance for the table that `read` finds, given the usual headers."""
    setup = TableConfig.of(config)
    terminal = _terminal(path, setup)
    of_rules = {name: kind for name, kind in rule_fields(config).items() if name not in CALLS}
    table = read(setup, CALLS | {name: OF_RULES.get(name, (name,)) for name in of_rules})
    calls = read_calls(table, setup, of_rules)
    first, *_, last = sorted(calls * 2, key=lambda call: call.eta)
    clock = horizon.clock_for(setup.horizon, first.eta)
    vessels = [to_vessel(call, setup, terminal, clock) for call in calls]
    steps = horizon.steps_for(setup.horizon, vessels)
    _check_period(table, calls, vessels, clock, steps)
    extension = horizon.extension_for(setup.horizon, steps, terminal, vessels)
    for note in (*_remarks(table, calls, setup), *assumptions(calls, setup, clock)):
        table.note(note)
    if hurried := _hurried(calls, vessels, terminal):
        table.note(
            f"the assumed max_cranes cannot finish by the ETD of {some(hurried)}; if more can "
            "work there, add a column Max cranes, or set [[sizes]]"
        )
    try:
        if steps + extension > limits.STEPS:
            raise InputError(f"too large: the plan would have more than {limits.STEPS:,} steps")
        return Instance(
            name=path.stem.encode(errors="replace").decode(),
            terminal=terminal,
            horizon=attrs.evolve(clock, steps=steps, extension=extension),
            vessels=[
                attrs.evolve(vessel, latest_end=min(vessel.latest_end, steps + extension))
                for vessel in vessels
            ],
            notes=(*table.notes, *_defaults(setup)),
        )
    except InputError as error:
        raise table.error(
            f"{error}\narrivals run from {first.eta:%Y-%m-%d} ({first.row.label}) to "
            f"{last.eta:%Y-%m-%d} ({last.row.label}); check those, or {_CHOOSE_PERIOD}"
        ) from None


def _terminal(path: Path, setup: TableConfig) -> Terminal:
    quay = setup.terminal
    if quay.quay_metres is None or quay.cranes is None:
        if not setup.config.source and not setup.config.sections:
            raise InputError(
                f"{path}: a table of calls needs a terminal; give one with --config FILE.toml "
                "(`quayplan init` writes an example)"
            )
        missing = "quay_metres" if quay.quay_metres is None else "cranes"
        raise setup.error("terminal", f"{missing} is missing, and a table needs it; add it")
    sections = math.floor(quay.sections(quay.quay_metres))
    if not 1 <= sections <= limits.SECTIONS:
        fault = f"the quay has {sections:,} sections, but must have 1 to {limits.SECTIONS:,}"
        raise setup.error("terminal", f"{fault}; change section_metres")
    for name, metres in setup.berths.items():
        if not 0 <= metres < quay.quay_metres:
            fault = f"{name} must lie on the quay of {quay.quay_metres:g} m, not at {metres:g} m"
            raise setup.error("berths", fault)
    return Terminal(
        sections=sections,
        section_metres=quay.section_metres,
        cranes=quay.cranes,
        interference=quay.interference,
        deviation_factor=quay.deviation_factor,
        crane_cost=quay.crane_cost,
        setup_cost=quay.setup_cost,
    )


def _check_period(
    table: Table, calls: Sequence[PortCall], vessels: Sequence[Vessel], clock: Horizon, steps: int
) -> None:
    for call, vessel in zip(calls, vessels, strict=True):
        if vessel.expected_end <= 0:
            fault = f"leaves before the horizon starts, {clock.start:%Y-%m-%d %H:%M}"
            remedy = "move start under [horizon], or set arrives_from under [table]"
        elif vessel.expected_start >= steps:
            fault = f"arrives after the {steps:,} steps from {clock.start:%Y-%m-%d %H:%M}"
            remedy = "raise steps under [horizon], or set arrives_before under [table]"
        else:
            continue
        table.fault(call.row, None, f"{call.name} {fault}; {remedy}")
    table.raise_faults()


def _remarks(table: Table, calls: Sequence[PortCall], setup: TableConfig) -> Iterator[str]:
    if unread := [c.header for c in table.columns if c.header and c not in table.used]:
        yield f"{counted(len(unread), 'column')} not read: {some(unread, 25)}"
    for before, after in pairwise(sorted(calls, key=lambda call: call.eta)):
        if (lull := after.eta - before.eta) > _LONG_LULL:
            yield (
                f"no ship arrives for {lull.days:,} days between {before.row.label} and "
                f"{after.row.label}; check their dates"
            )
    if not setup.horizon.timezone and len({call.eta.utcoffset() for call in calls}) > 1:
        yield "times differ in their offsets; set timezone under [horizon] to see local times"
    quay = setup.terminal.quay_metres or math.inf
    if beyond := [call.name for call in calls if (call.position or 0) >= quay]:
        yield f"the preferred position lies beyond the quay's {quay:g} m for {some(beyond)}"


def _hurried(calls: Sequence[PortCall], vessels: Sequence[Vessel], terminal: Terminal) -> list[str]:
    """The vessels that only a default makes late."""
    return [
        vessel.id
        for call, vessel in zip(calls, vessels, strict=True)
        if call.max_cranes is None
        and vessel.max_cranes < terminal.cranes
        and vessel.expected_start + shortest_stay(vessel.workload, vessel.max_cranes, terminal)
        > vessel.expected_end
    ]


def _defaults(setup: TableConfig) -> Iterator[str]:
    given = setup.config.sections["terminal"]
    names = [name for name in attrs.fields_dict(Quay) if name not in given]
    if assumed := [f"{name} = {getattr(setup.terminal, name):g}" for name in names]:
        yield f"assumed under [terminal]: {', '.join(assumed)}"
    if (minutes := setup.horizon.step_minutes) != 60:
        yield f"costs count per step of {minutes} minutes, unless their header says per hour or day"
