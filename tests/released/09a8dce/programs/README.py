import quayplan

instance = quayplan.read_instance("examples/instances/week-30x10.json")
result = quayplan.solve(instance, time_limit=5, solver="highs")
print(result)  # the berth plan, its costs, service level and gap

if result.plan:
    print(result.plan.cost.total, result.plan.baseline["V01"].start)
    quayplan.write_plan(result.plan, "plan.json")
