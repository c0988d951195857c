"""Traces a rule once for many problems that differ only in their one scenario.

It is traced for a scenario in which each ship comes as early as in any. The rows then serve them
all, unless the rule looks at an arrival, a workload or anything else that tells scenarios apart.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from quayplan.domain.choices import FIELDS, Choices, Counts
from quayplan.domain.instance import Realisation, Scenario
from quayplan.domain.plan import Call
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
from quayplan.formulation import Formulation
from quayplan.formulation.tracing.trace import Trace, trace
from quayplan.formulation.tracing.variables import Untraceable

_BY_STAGE = {name for name, field in FIELDS.items() if "stage" in field.axes}


class CommonRows(NamedTuple):
    traces: Mapping[str, Trace]
    """By rule, for those that treat all scenarios alike."""
    windows: Counts

    @classmethod
    def of(
        cls,
        rule_set: RuleSet,
        baseline: tuple[Call, ...],
        scenarios: Sequence[Scenario],
        watch: Callable[[], None],
    ) -> "CommonRows | None":
        instance = rule_set.instance
        if not rule_set.row_rules or instance.now or rule_set.choices.begun or instance.sailed:
            return None
        arrivals = {vessel.id: vessel.expected_start for vessel in instance.vessels}
        for name, turnout in (item for each in scenarios for item in each.vessels.items()):
            if turnout.arrival is not None:
                arrivals[name] = min(arrivals[name], turnout.arrival)
        earliest = {name: Realisation(arrival=step) for name, step in arrivals.items()}
        instance = attrs.evolve(
            instance, scenarios=[Scenario(id="earliest", probability=1, vessels=earliest)]
        )
        wide, traces = RuleSet.build(instance, rule_set.config, rule_set.registry), {}
        for rule in wide.row_rules:
            with suppress(Untraceable):
                traces[rule.name] = trace(wide.choices, partial(_blindly, rule), baseline, watch)
        return cls(traces, _windows(wide.choices))

    def for_problem(self, choices: Choices) -> Mapping[str, Trace]:
        return self.traces if np.all(_windows(choices) <= self.windows) else {}


def _windows(choices: Choices) -> Counts:
    """How far each call may reach, so that larger is wider."""
    return np.array([-choices.earliest_start, choices.latest_start, choices.latest_end])


def _blindly(rule: Rule, formulation: Formulation) -> None:
    """Write the rule's rows, and raise `Untraceable` if they may hold for this scenario alone."""
    stage, looks = formulation.whole_stages(rule.name)[1], list[str]()
    telling = [
        (rule.instance, {"scenarios"}),
        (formulation.choices, _BY_STAGE | {"required_work"}),
        (stage.stage, {"arrivals", "workloads"}),
        (stage, {"id"}),
        *((call, {"arrival"}) for call in stage.calls),
    ]
    with ExitStack() as stack:
        for thing, names in telling:
            stack.enter_context(_noting(thing, names, looks))
        rule.write_rows(formulation)
    if looks:
        raise Untraceable(f"it reads {looks[0]}")


@contextmanager
def _noting(thing: object, names: Collection[str], looks: list[str]) -> Iterator[None]:
    """Note each look at these attributes. The thing stays itself, as the rule may compare it."""
    kind = type(thing)

    def look(self: object, name: str) -> Any:
        if name in names:
            looks.append(name)
        return kind.__getattribute__(self, name)

    noting = type(kind)(kind.__name__, (kind,), {"__slots__": (), "__getattribute__": look})  # type: ignore[misc]
    object.__setattr__(thing, "__class__", noting)
    try:
        yield
    finally:
        object.__setattr__(thing, "__class__", kind)
