from quayplan.backends.highs import Highs
from quayplan.milp import Model, Solver, SolverOptions

model = Model()
cranes, late = model.integer(1, 4, "cranes"), model.continuous(name="late")
with model.written_by("example"):
    model.add(3 * cranes + late >= 10, "workload")
model.objectives["cost"] = 5 * cranes + 2 * late

with Solver(Highs()) as solver:
    solution = solver.solve(model.compile("cost"), SolverOptions(time_limit=10))
print(solution.status, solution.objective, cranes.value(solution.values))  # optimal, 17, 3
