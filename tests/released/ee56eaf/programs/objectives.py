import quayplan
from quayplan.plugins.front import pareto

instance = quayplan.read_instance("examples/instances/tiny-3x1-open.json")
front = pareto(instance, time_limit=30)
for plan in front.plans:
    print(plan.service_level, plan.cost.total)
print(front.exact)
