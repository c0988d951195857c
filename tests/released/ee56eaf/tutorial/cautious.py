from quayplan import hookimpl, risk_objective
from quayplan.milp import dot


def weigh(costs, probabilities):
    dearest = costs.index(max(costs))
    return [(p + (n == dearest)) / 2 for n, p in enumerate(probabilities)]


def write(model, costs, probabilities):
    dearest = model.continuous()
    for cost in costs:
        model.add(dearest >= cost)
    return (dot(probabilities, costs) + dearest) / 2


@hookimpl
def objectives():
    return [risk_objective("cautious", weigh, write)]
