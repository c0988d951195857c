from collections import Counter

from quayplan import Config
from quayplan.testing import verify_rule


def one_move_a_step(instance, calls):
    steps = [step for call in calls.values() for step in (call.start, call.departure)]
    if instance.horizon.cyclic:
        steps = [step % instance.horizon.steps for step in steps]
    return max(Counter(steps).values()) <= 1


def test_pilots():
    config = Config(settings={"pilots": {"on_duty": 1}})
    verify_rule("pilots", config, keeps=one_move_a_step)
