"""What a rule may ask about one stage."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from quayplan.domain.choices import Choices
from quayplan.formulation.call import CallVariables
from quayplan.formulation.free import OWNER
from quayplan.milp import Expression, Linear, Model


class StageVariables:
    """The calls of the baseline or of one scenario."""

    def __init__(
        self, model: Model, choices: Choices, stage: int, calls: Sequence[CallVariables]
    ) -> None:
        self._model, self._period = model, choices.period
        self.stage = choices.instance.stages[stage]
        self.id, self.is_baseline = self.stage.id, self.stage.is_baseline
        self.calls = tuple(calls)
        self.steps = range(choices.instance.horizon.total_steps + 1)
        """Every step at which something can happen: a vessel may leave at T."""
        self.by_vessel = {call.vessel.id: call for call in calls}
        self.costs: list[tuple[Linear, bool, str]] = []
        self.orders: dict[tuple[int, int], Linear] = {}

    def add_cost(self, amount: Linear, *, recovery: bool = False, label: str = "") -> None:
        """Charge `amount`, which is never negative, in this stage; its probability is applied.

        A plan gives the rule's costs, and within those the costs of each `label`.
        """
        if not isinstance(amount, Expression) and not hasattr(amount, "__float__"):
            raise TypeError(f"add_cost takes numbers and variables, not {type(amount).__name__}")
        self.costs.append((amount, recovery, str(label)))

    def moments(self) -> list[range]:
        """`steps`, grouped where they fall together because the plan is a cycle."""
        return [self.steps[step :: self._period] for step in self.steps[: self._period]]

    def holding(self) -> Iterator[list[tuple[CallVariables, int]]]:
        """For each moment with something to decide, the calls that may hold the quay, and when."""
        present = defaultdict(list)
        if all(call.fixed for call in self.calls):
            return
        for call in self.calls:
            for step in call.held_steps:
                present[step % self._period].append((call, step))
        yield from (calls for calls in present.values() if not all(c.fixed for c, _ in calls))

    def pairs(self) -> Iterator[tuple[CallVariables, CallVariables]]:
        """Every two calls of which at least one is still to be decided."""
        for one in self.calls:
            if not one.fixed:
                yield from ((one, two) for two in self.calls if two.fixed or one.index < two.index)

    def left_of(self, one: CallVariables, two: CallVariables) -> Linear:
        """A binary that can be 1 only if `one` lies wholly to the left of `two`."""
        key = one.index, two.index
        if key not in self.orders:
            overlap = one.position + one.vessel.length - two.position
            least, most = self._model.bounds(overlap)
            if isinstance(overlap, Expression) and overlap.is_constant:
                # It keeps the marks of positions that are facts.
                return Expression(overlap.terms, int(most <= 0))
            if least > 0 or most <= 0:
                self.orders[key] = int(most <= 0)
            else:
                name = f"left_of[{one.label},{two.vessel.id}]"
                with self._model.written_by(OWNER):
                    self.orders[key] = left = self._model.binary(name)
                    self._model.add(overlap <= most * (1 - left), name)
        return self.orders[key]

    def apart(self, one: CallVariables, two: CallVariables) -> Linear:
        """A binary that can be 1 only if the two share no section."""
        return self.left_of(one, two) + self.left_of(two, one)
