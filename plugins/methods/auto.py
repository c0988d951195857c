"""The method `auto`."""

import attrs

from quayplan.hooks import Declaration, hookimpl
from quayplan.incumbent import Incumbent
from quayplan.plugins.methods.exact import solve_whole
from quayplan.plugins.methods.infeasibility import refute
from quayplan.plugins.methods.neighbourhoods import Neighbourhoods
from quayplan.plugins.methods.search.method import Searcher, load_search
from quayplan.plugins.methods.windows import rough_size, whole_domains
from quayplan.problem import Problem
from quayplan.protocols import Method
from quayplan.run import Run


@attrs.frozen
class Auto:
    name: str = "auto"

    def prepare(self, problem: Problem, run: Run) -> None:
        load_search(run)

    def minimise(self, best: Incumbent, run: Run) -> None:
        searcher = Searcher(best, run)
        if run.config.solve.iterations is not None:
            searcher.improve(run)
        else:
            searcher.for_moves(run.share(0.3 if best.problem.row_rules else 0.8), 8000)
        neighbourhoods = Neighbourhoods(best, run)
        if best.found is None and searcher.latest:
            neighbourhoods.repair(searcher.latest, run.share(0.9))
        if best.found is None and refute(best, run.share(0.5)):
            return
        if run.config.solve.iterations is not None and best.found:
            return
        if not best.settled and rough_size(best) < 30_000:
            solve_whole(best, whole_domains(best, run.watch), run)
        neighbourhoods.improve(run, 1e9 if best.problem.row_rules else 2)
        if not best.settled:
            searcher.improve(run)


@hookimpl
def declare() -> Declaration:
    return Declaration("Search, MILP neighbourhoods, a lower bound and a proof, each where it pays")


@hookimpl
def methods() -> list[Method]:
    return [Auto()]
