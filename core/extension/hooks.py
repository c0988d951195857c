"""The hooks. Every plugin, built in or not, uses these and no others.

An implementation takes only the arguments that it needs.
`methods`, `connect`, `readers`, `writers`, `amend` and `carry_on` are not public, and may change.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypedDict, Unpack

import attrs
import pluggy

from quayplan import fields
from quayplan.domain.choices import Choices
from quayplan.domain.costs import Charge
from quayplan.domain.instance import Instance, Stage
from quayplan.domain.plan import Call, Schedule
from quayplan.domain.quantity import Quantity
from quayplan.domain.violation import Violation
from quayplan.extension.config import Config
from quayplan.formulation import Formulation, StageVariables
from quayplan.milp import Backend, Model

hookimpl = pluggy.HookimplMarker("quayplan")
"""Marks a function as a plugin's implementation of the hook of the same name."""


def _attrs_class(_: object, field: "attrs.Attribute[Any]", kind: object) -> None:
    if kind is not None and not (isinstance(kind, type) and attrs.has(kind)):
        raise TypeError(f"{field.name} must be an attrs class, not {kind!r}")


@attrs.frozen
class Declaration:
    """What a plugin needs and reads. One that declares inputs is inactive until it is given any."""

    summary: str = ""
    """By default, the first sentence of the plugin's module."""
    needs: tuple[str, ...] = attrs.field(default=(), converter=fields.names, kw_only=True)
    """Plugins that must be on."""
    replaces: str | None = attrs.field(default=None, kw_only=True)
    """A plugin that this one switches off and stands in for."""
    settings: type | None = attrs.field(default=None, validator=_attrs_class, kw_only=True)
    """An attrs class for `[plugins.NAME]` in the config."""
    data: Any = attrs.field(default=None, kw_only=True)
    """The type of `rules.NAME` in the instance, such as `list[Closure]`."""
    entries_restrict: bool = attrs.field(default=False, kw_only=True)
    """`data` is a list in which each entry only forbids, so an explanation may leave some out."""
    vessel_fields: type | None = attrs.field(default=None, validator=_attrs_class, kw_only=True)
    """An attrs class for the further fields of a vessel."""
    needs_data: bool = attrs.field(default=False, kw_only=True)
    """Its vessel fields mean nothing without its `data`, so they alone do not activate it."""
    applies: Callable[[Instance], bool] | None = attrs.field(default=None, kw_only=True)
    """Whether an instance that gives it no data needs it all the same. `data` is then None."""
    sections: dict[str, Any] = attrs.field(factory=dict, kw_only=True)
    """Top-level tables of the config that this plugin reads, each with its type."""
    enforces: tuple[str, ...] = attrs.field(default=(), converter=fields.names, kw_only=True)
    """Fields of `Choices` that this plugin's rows enforce. If any are named, its rows must say
    no more than those fields do, so that methods which read the fields can skip the rows."""


@attrs.frozen
class Obstacle:
    """One way in which a rule stands in the way."""

    fact: str
    """A clause that can follow "while", such as "crane 3 is out"."""
    remedy: str
    """An order, such as "shorten the outage"; empty if the fact cannot be changed."""


class Own(TypedDict):
    """The arguments of a rule's hook that are the plugin's own, read as its `Declaration` says."""

    settings: Any
    data: Any
    vessel_fields: Any


class Specs(Protocol):
    def declare(self) -> Declaration:
        """Say what the plugin needs and reads."""

    def restrict(
        self, instance: Instance, choices: Choices, config: Config, **own: Unpack[Own]
    ) -> None:
        """State the rule as data: narrow and price a fresh `choices`. Every method reads it."""

    def add_rows(
        self,
        instance: Instance,
        choices: Choices,
        model: Model,
        stages: Sequence[StageVariables],
        formulation: Formulation,
        **own: Unpack[Own],
    ) -> None:
        """State the rule as rows on the neutral model."""

    def check(
        self,
        instance: Instance,
        choices: Choices,
        schedule: Schedule,
        config: Config,
        **own: Unpack[Own],
    ) -> Iterable[Violation]:
        """Name what breaks the rule. Without this hook, its data and rows are tested."""

    def price(self, instance: Instance, schedule: Schedule, **own: Unpack[Own]) -> Iterable[Charge]:
        """List the rule's costs. Without this hook, they come from its data and rows."""

    def report(
        self, instance: Instance, choices: Choices, stage: StageVariables, **own: Unpack[Own]
    ) -> Iterable[Quantity]:
        """List what the rule measures in one stage of a plan, whose values are plain numbers."""

    def finish(
        self, instance: Instance, choices: Choices, schedule: Schedule
    ) -> Iterable[Schedule]:
        """Yield the schedule with more filled in, step by step. A step that harms is undone."""

    def describe(
        self,
        instance: Instance,
        config: Config,
        stage: Stage,
        vessels: Sequence[int],
        **own: Unpack[Own],
    ) -> Iterable[Obstacle]:
        """Say in a planner's words how the rule binds these vessels, for when no plan exists."""

    def carry_on(self, instance: Instance, calls: Mapping[str, Call], data: Any) -> Instance:
        """Return the instance with what the `calls` of the plan in force commit the terminal to."""

    def backends(self) -> Iterable[Backend]:
        """Offer solvers."""

    def methods(self, settings: Any) -> Iterable[object]:
        """Offer each `solving.method.Method`."""

    def objectives(self, settings: Any) -> Iterable[object]:
        """Offer each `solving.method.Objective`, such as `risk_objective` returns."""

    def connect(self, address: str) -> AbstractContextManager[object] | None:
        """Reach a cluster's `workers.executor.Workers`; None if the address is another plugin's."""

    def readers(self) -> Iterable[object]:
        """Offer an `extension.readers.Reader` for each input file type."""

    def writers(self) -> Iterable[object]:
        """Offer a `solving.result.Writer` for each output file type."""

    def amend(self, instance: Instance, config: Config) -> Instance:
        """Return an instance that was just read, with what the config adds to it."""
