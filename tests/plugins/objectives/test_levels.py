import math
from fractions import Fraction
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quayplan import Config
from quayplan.plugins.objectives.trade_off import Levels, climb
from quayplan.solving.run import Run


def levels_of(*stays):
    vessels = [SimpleNamespace(expected_start=3, expected_end=3 + stay) for stay in stays]
    return Levels(SimpleNamespace(vessels=vessels))


@given(st.lists(st.integers(1, 60), min_size=1, max_size=4))
def test_float_levels_step_as_fractions_do(stays):
    levels = levels_of(*stays)
    lost = sorted({Fraction(delay, stay) for stay in stays for delay in range(2 * stay + 1)})
    expected = [1 - share.numerator / share.denominator for share in lost]
    assert [levels.below(level) for level in expected[:-1]] == expected[1:]
    assert [levels.above(level) for level in expected] == [math.inf, *expected[:-1]]
    assert [levels.at_least(level + 1e-13) for level in expected] == expected
    assert [levels.at_least(level - 1e-6) for level in expected] == expected


@pytest.mark.parametrize("proves", [True, False])
@given(st.integers(0, 70))
def test_the_climb_finds_the_highest_level_in_few_probes(proves, delay):
    levels, highest, probes = levels_of(35, 8), 1 - delay / 35, []

    def probe(floor, run):
        probes.append(floor)
        return floor if floor <= highest else proves

    assert climb(levels, -1.0, 1.0, probe, Run.start(Config())) == highest
    assert len(probes) <= 9
