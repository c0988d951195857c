"""A search that the clock cuts off while it is finding much says so, or goes on."""

from itertools import chain
from types import SimpleNamespace

import attrs
import pytest

import quayplan
from quayplan.revising.revise import Reviser
from quayplan.revising.steady import Revision
from quayplan.solving.method import prepare_method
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
        (0, [(0.9, 0.1), (0.9, 0.1)], 2, True),
        (3, [(0.9, 0.1), (0.1, 0), (0.1, 0)], 3, False),
        (3, [(0.9, 0.1)] * 9, 5, True),
    ],
)
def test_only_large_savings_late_in_a_search_earn_more_time(
    reviser, monkeypatch, overtime, savings, searches, is_rough
):
    """Each saving gives when in its part of the search it comes, and its share of the cost."""
    config = quayplan.Config()
    revision, left = reviser.first(Run.start(config.overridden(time_limit=600))), list(savings)
    # The clock stands still but for what the search spends.
    monkeypatch.setattr("quayplan.solving.run.time", SimpleNamespace(monotonic=lambda: 0.0))
    monkeypatch.setattr(Reviser, "_bounded", lambda *_: None)
    run = Run.start(config.overridden(time_limit=3))

    def search(self, first):
        for part in chain([first], self.overtime):
            (when, saving), seconds = left.pop(0), part.remaining
            part.refund(-when * seconds)
            self.keep(attrs.evolve(self.found, value=(1 - saving) * self.value))
            part.refund(-part.remaining - 1e-6)

    monkeypatch.setattr(Revision, "_search", search)
    result = attrs.evolve(reviser, overtime=overtime).settled(revision, run)
    assert len(savings) - len(left) == searches
    assert any("the cost is rough" in text for text in result.warnings) == is_rough


@pytest.mark.parametrize("method", ["auto", "search"])
def test_the_search_goes_on_in_overtime(reviser, method):
    run = Run.start(quayplan.Config().overridden(time_limit=600, method=method))
    revision, asked = reviser.first(run), []

    def overtime():
        asked.append(revision.idle_moves)
        revision.patience = 400
        yield run

    revision.patience, revision.overtime = 20, overtime()
    prepare_method(revision.problem, run)(revision, run.unpriced())
    assert len(asked) == 1
    assert revision.idle_moves > 400
