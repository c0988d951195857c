"""The expected total cost: delay and crane work, in the baseline and in every scenario."""

from collections.abc import Iterator

from quayplan import Charge, Choices, Instance, hookimpl
from quayplan.checking.shape import every_call
from quayplan.domain.plan import Schedule
from quayplan.solving.incumbent import Incumbent
from quayplan.solving.method import Minimise, Objective, Outcome
from quayplan.solving.problem import ExpectedTotal
from quayplan.solving.run import Run


class LeastCost:
    name = "cost"
    measure = ExpectedTotal()

    def optimise(self, start: Incumbent, minimise: Minimise, run: Run) -> Outcome:
        minimise(start, run)
        return Outcome(start, start.proven, start.total_bound)


@hookimpl
def objectives() -> list[Objective]:
    return [LeastCost()]


@hookimpl
def restrict(instance: Instance, choices: Choices) -> None:
    choices.waiting_rate[:] = choices.lateness_rate[:] = [v.delay_cost for v in instance.vessels]
    choices.crane_cost = instance.terminal.crane_cost


@hookimpl
def price(instance: Instance, schedule: Schedule) -> Iterator[Charge]:
    for stage, index, vessel, call in every_call(instance, schedule):
        waiting = 0 if vessel.berthed else max(0, call.start - stage.arrivals[index])
        delay = waiting + max(0, call.departure - vessel.expected_end)
        amount = vessel.delay_cost * delay + instance.terminal.crane_cost * sum(call.cranes)
        yield Charge(stage.index, amount, label="delays and cranes")
