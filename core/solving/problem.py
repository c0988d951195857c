"""An instance, its active rules and what to minimise: all that a method needs to know."""

from collections.abc import Callable
from typing import Any, Protocol

import attrs

from quayplan.checking.verdict import Verdict, judge
from quayplan.domain.choices import Choices
from quayplan.domain.costs import StageCosts
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Schedule
from quayplan.extension.rule_set import RuleSet
from quayplan.extension.rules import Rule
from quayplan.formulation import Domain, Domains, Formulation
from quayplan.milp import Expression, dot
from quayplan.solving.speed import CommonRows, Tracing

OBJECTIVE = "cost"


class Measure(Protocol):
    """Turns the stages' costs into the one number that a method minimises.

    It is never below the expected total, and never falls when a stage's cost rises.
    """

    def value(self, costs: StageCosts) -> float: ...

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        """The weight of each stage at which the weighted sum of these costs is `value`."""
        ...

    def write(self, formulation: Formulation) -> Expression:
        """The same number in the model, with any rows that it needs."""
        ...


class ExpectedTotal:
    """The measure that a plan's `cost` and `bound` speak of."""

    def value(self, costs: StageCosts) -> float:
        return costs.expected.total

    def weights(self, costs: StageCosts) -> tuple[float, ...]:
        return costs.probabilities

    def write(self, formulation: Formulation) -> Expression:
        probabilities = [stage.probability for stage in formulation.instance.stages]
        return dot(probabilities, formulation.stage_costs())


@attrs.frozen(eq=False)
class Problem(RuleSet):
    measure: Measure = attrs.field(factory=ExpectedTotal)
    _tracing: list[Tracing] = attrs.field(factory=list, init=False)
    _unpriced: list["Problem"] = attrs.field(factory=list, init=False)

    @property
    def is_expected(self) -> bool:
        return isinstance(self.measure, ExpectedTotal)

    def changed(self, instance: Instance | None = None, **settings: Any) -> "Problem":
        """The same rules for another instance, or with other `[solve]` settings."""
        problem = Problem.build(instance or self.instance, self.config.overridden(**settings))
        return attrs.evolve(problem, measure=self.measure, baseline=self.baseline)

    def anew(self, instance: Instance) -> "Problem":
        """That of an instance which was made from this one's, and so has the config's rules."""
        return attrs.evolve(
            Problem.build(instance, attrs.evolve(self.config, rules={})), measure=self.measure
        )

    def with_prices(self, prices: Choices) -> "Problem":
        """With further prices, which every method sees but the checker does not charge."""
        priced = attrs.evolve(self, parts={**self.parts, "": prices})
        priced._unpriced.append(self)
        return priced

    def tracing(
        self,
        watch: Callable[[], None] = lambda: None,
        announce: Callable[[str], None] = lambda _: None,
        common: CommonRows | None = None,
    ) -> Tracing:
        """The rules' own rows, as the search and the bound read them. They are traced once."""
        if not self._tracing and self._unpriced:
            shared = self._unpriced[0].tracing(watch, announce)
            choices = Choices.merged(self.instance, [shared.choices, self.parts[""]])
            self._tracing.append(attrs.evolve(shared, choices=choices))
        if not self._tracing:
            known = common.for_problem(self.choices) if common else {}
            self._tracing.append(Tracing.of(self, watch, announce, known))
        return self._tracing[0]

    def judge(self, schedule: Schedule, like: Verdict | None = None) -> Verdict:
        return judge(self, schedule, like)

    def finishing_steps(self) -> list[Callable[[Schedule], list[Schedule]]]:
        choices = self._tracing[0].choices if self._tracing else self.choices

        def step(rule: Rule) -> Callable[[Schedule], list[Schedule]]:
            return lambda schedule: rule.call("finish", choices=choices, schedule=schedule)

        return [step(rule) for rule in self.having("finish")]

    def formulate(
        self, domains: Domains, watch: Callable[[], None] = lambda: None, priced: bool = True
    ) -> Formulation:
        """The model of the calls in `domains`, with the measure as its objective "cost"."""
        formulation = Formulation(self.choices, watch)
        formulation.priced = priced
        domains = {
            **domains,
            **{(0, vessel): call for vessel, call in enumerate(self.baseline or ())},
        }
        formulation.add_calls(domains, self._last_releases(domains, priced))
        for rule in self.having("add_rows"):
            rule.write_rows(formulation)
        if priced:
            with formulation.model.written_by("objective"):
                formulation.model.objectives[OBJECTIVE] = self.measure.write(formulation)
        return formulation

    def _last_releases(self, domains: Domains, priced: bool) -> dict[int, int]:
        """How far each open baseline call's buffer can be of any use."""
        if not self.choices.buffers:
            return {}
        open_calls = [
            v for (stage, v), d in domains.items() if stage == 0 and isinstance(d, Domain)
        ]
        if self.row_rules:
            return dict.fromkeys(open_calls, self.instance.horizon.total_steps)
        last: dict[int, int] = {}
        for (stage, vessel), domain in domains.items() if priced else ():
            if stage > 0:
                end = int(domain.ends.max()) if isinstance(domain, Domain) else domain.end
                last[vessel] = max(last.get(vessel, 0), int(self.choices.departures[vessel, end]))
        return {vessel: last[vessel] for vessel in open_calls if vessel in last}
