from quayplan import Call, Config, Horizon, Instance, Terminal, Vessel
from quayplan.revising.pushing import pushed_later
from quayplan.solving.problem import Problem


def test_a_new_call_takes_a_free_berth_and_does_not_queue_at_the_first():
    ships = [
        Vessel(
            id=name,
            length=10,
            workload=work,
            min_cranes=1,
            max_cranes=1,
            earliest_start=0,
            expected_start=0,
            expected_end=work,
            latest_end=48,
            delay_cost=1,
        )
        for name, work in (("A", 30), ("B", 30), ("new", 5))
    ]
    quay = Terminal(
        sections=30, cranes=3, interference=1, deviation_factor=0, crane_cost=0, setup_cost=0
    )
    week = Instance(terminal=quay, horizon=Horizon(steps=48), vessels=ships)
    ends = [Call(position=position, start=0, cranes=(1,) * 30) for position in (0, 20)]
    [[*kept, new]] = pushed_later(Problem.build(week, Config()), [[*ends, None]])
    assert (kept, new.position, new.start) == (ends, 10, 0)
