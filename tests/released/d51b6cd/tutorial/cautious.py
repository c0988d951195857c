from quayplan import hookimpl, risk_objective
from quayplan.milp import dot


def weigh(costs, probabilities):
    worst = costs.index(max(costs))
    return [(p + (n == worst)) / 2 for n, p in enumerate(probabilities)]


def write(model, costs, probabilities):
    worst = model.continuous()
    for cost in costs:
        model.add(worst >= cost)
    return (dot(probabilities, costs) + worst) / 2


@hookimpl
def objectives():
    return [risk_objective("cautious", weigh, write)]
