"""A search that the clock cuts off while it is finding much says so, or goes on."""

import attrs
import pytest

import quayplan
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import Revision
from quayplan.solving.problem import Problem
from quayplan.solving.run import Run


@pytest.fixture(scope="module")
def reviser():
    week = quayplan.generate(vessels=5, scenarios=0, steps=48)
    plan = quayplan.solve(week, iterations=1_000).plan
    return Reviser.of(Problem.build(week, quayplan.Config()), plan, now=1)


@pytest.mark.parametrize(
    ("overtime", "savings", "searches", "is_rough"),
    [
        (3, [(0.4, 0.1)], 1, False),
        (3, [(0.9, 0.001)], 1, False),
        (0, [(0.9, 0.1)], 1, True),
        (3, [(0.9, 0.1), (0.9, 0.1), (0.4, 0.1)], 3, False),
        (3, [(0.9, 0.1)] * 9, 4, True),
    ],
)
def test_only_large_savings_late_in_a_search_earn_another(
    reviser, monkeypatch, overtime, savings, searches, is_rough
):
    """Each saving gives when in the search it comes, and its share of the cost."""
    run = Run.start(quayplan.Config().overridden(time_limit=600))
    revision, left = reviser.first(run), list(savings)

    def search(self, part):
        (when, saving), seconds = left.pop(0), part.remaining
        part.refund(-when * seconds)
        self.keep(attrs.evolve(self.found, value=(1 - saving) * self.value))
        part.refund(-1000)

    monkeypatch.setattr(Revision, "_search", search)
    result = attrs.evolve(reviser, overtime=overtime).settled(revision, run)
    assert len(savings) - len(left) == searches
    assert any("the cost is rough" in text for text in result.warnings) == is_rough
