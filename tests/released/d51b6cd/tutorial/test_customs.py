import attrs

from quayplan import Config
from quayplan.testing import micro_instances, verify_rule


def held_by_customs(instance):
    return attrs.evolve(instance, rules={"customs": [{"vessel": "V1", "at": 2}]})


def test_customs():
    instances = micro_instances().map(held_by_customs)
    verify_rule("customs", Config(load=["customs.py"]), instances=instances, examples=6)
