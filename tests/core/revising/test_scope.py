import attrs
import pytest

from quayplan import Call, Config, Horizon, Instance, Scenario, Terminal, Vessel
from quayplan.revising.steady import Revision
from quayplan.solving.problem import Problem

ARRIVALS = (0, 6, 10, 14, 30)


@pytest.mark.parametrize("stage", [0, 1])
def test_a_delay_in_any_stage_brings_the_queue_behind_it_into_focus(stage):
    ships = [
        Vessel(
            id=f"V{arrival}",
            length=10,
            workload=4,
            min_cranes=1,
            max_cranes=1,
            earliest_start=arrival,
            expected_start=arrival,
            expected_end=arrival + 4,
            latest_end=48,
            delay_cost=1,
        )
        for arrival in ARRIVALS
    ]
    quay = Terminal(
        sections=20, cranes=2, interference=1, deviation_factor=0, crane_cost=0, setup_cost=0
    )
    week = Instance(
        terminal=quay,
        horizon=Horizon(steps=48),
        vessels=ships,
        scenarios=[Scenario(id="only", probability=1, vessels={})],
    )
    calls = [Call(position=0, start=arrival, cranes=(1,) * 4) for arrival in ARRIVALS]
    schedule = [calls, calls]
    revision = Revision(Problem.build(week, Config()), list(schedule), {})
    schedule[stage] = [attrs.evolve(calls[0], position=10, start=3), *calls[1:]]
    revision.offer(schedule)
    revision.focus = {0}
    revision._widen()
    assert revision.focus == {0, 1, 2, 3}
