"""Hypothesis strategies for instances in which rules bind."""

from collections.abc import Callable, Sequence
from random import Random

from hypothesis import strategies as st

from quayplan.domain.instance import Instance
from quayplan.errors import InputError, suggest
from quayplan.testing.drawing import draw_micro, draw_small
from quayplan.testing.terminal_rules import TERMINAL_RULES, add_rules


def micro_instances(rules: Sequence[str] = ()) -> st.SearchStrategy[Instance]:
    """Instances for `brute_force`, some without a plan. Each has one to four of `rules`."""
    return _instances(draw_micro, rules)


def small_instances(rules: Sequence[str] = ()) -> st.SearchStrategy[Instance]:
    """Instances that a solver proves in about a second. Each has one to four of `rules`."""
    return _instances(draw_small, rules)


def _instances(
    draw: Callable[[Random], Instance], rules: Sequence[str]
) -> st.SearchStrategy[Instance]:
    for name in rules:
        if name not in TERMINAL_RULES:
            raise InputError(f"no data can be drawn for {name!r}; {suggest(name, TERMINAL_RULES)}")

    def build(random: Random) -> Instance:
        names = random.sample(rules, min(len(rules), random.choice([1, 2, 2, 3, 3, 4])))
        return add_rules(random, draw(random), names)

    # Each example costs several solves, so evenly spread ones are worth more than shrinking,
    # which has little to take from three vessels.
    return st.integers(0, 2**32).map(Random).map(build)
