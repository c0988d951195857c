"""Calls as a rule's own rows see them in a week that has begun: what has happened is a number."""

from collections.abc import Callable

from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.formulation.call import CallVariables
from quayplan.formulation.fixed import BY_STEP, FixedCall, route_values
from quayplan.milp import Expression, Linear

Fact = Callable[[Linear, CallVariables, int | None], Linear]
"""Marks a value of this call and step as one that no plan can change."""
_OF_BERTHING = ("position", "deviation", "start", "at_position", "started_by", "starts_at")
_NEVER = 2**30


class PastCall(FixedCall):
    """A call with a past, and with a future too unless it is over.

    A ship that is excused from the rule is given none: it is gone from now on, and never left.
    """

    fixed = False

    def __init__(
        self,
        whole: Instance,
        key: tuple[int, int],
        begun: Call | None,
        future: CallVariables | None,
        now: int,
        fact: Fact,
        planned: set[int],
        over: bool = False,
    ) -> None:
        """`planned` collects the columns of its values that are no facts."""
        call = begun or Call(position=0, start=now, cranes=(), leave=now)
        super().__init__(whole, *key, call)
        known = FixedCall(whole, *key, call)
        if begun and not over:
            # It has not ended, whatever cranes are known. Without any, it has always been there.
            known.lasting(call.start if call.cranes else -_NEVER, _NEVER)
        is_excused = begun is not None and not over and future is None
        self.steps = self.held_steps = range(max(call.start, 0), max(call.departure, 0))
        if future:
            first = self.steps.start if begun else future.steps.start
            self.steps = range(first, future.steps.stop)
            self.held_steps = range(first, future.held_steps.stop)

        def value(name: str, arguments: tuple[int, ...]) -> Linear:
            step = arguments[0] if name in BY_STEP else None
            if is_excused and step is not None and step >= now:
                return fact(int(name.endswith("_by")), self, step)
            settled = (begun and name in _OF_BERTHING) or (step is not None and step < now)
            source = known if settled or future is None else future
            found: Linear = (
                getattr(source, name)(*arguments) if arguments else getattr(source, name)
            )
            if isinstance(found, Expression):
                planned.update(found.terms)
            return fact(found, self, step) if source is known else found

        route_values(self, value)
