import attrs
import quayplan

instance = quayplan.generate(vessels=8, scenarios=3, seed=1)
closure = {"from_section": 0, "to_section": 30, "start": 40, "end": 64}
instance = attrs.evolve(instance, rules={"closures": [closure]})

result = quayplan.solve(instance, time_limit=5, gap=0.01)
print(result)
assert not quayplan.check(instance, result.plan)
quayplan.write_result(result, "plan.xlsx")


from quayplan.backends.highs import Highs
from quayplan.milp import Model, Solver

model = Model()
a, b = model.integer(0, 10, "a"), model.binary("b")
with model.written_by("my rule"):
    model.add(a + 2 * b >= 3.5, "enough")
model.objectives["cost"] = 3 * a + 4 * b

with Solver(Highs()) as solver:
    solution = solver.solve(model.compile("cost"))
assert solution.objective == 10
assert model.row(0).owner == "my rule"
print(model.to_lp("cost"))
