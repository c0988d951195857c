import quayplan
from quayplan.plugins.uncertainty import replan

week = quayplan.generate(vessels=8, scenarios=0, steps=48)
plan = quayplan.solve(week, iterations=5_000).plan

news = {"vessels": {"V08": {"delay": "5 h"}}}
made = replan(week, plan, news, now=12, iterations=5_000, time_limit=60)
print(made)
print([change.vessel for change in made.changes], made.calls["V08"].start)
quayplan.write_result(made.result, "replan.json")
quayplan.write_instance(made.result.instance, "week.json")

steady = replan(week, plan, news, now=12, steady=True, iterations=5_000, time_limit=60)
print(steady.knock_on, steady.why_changed, steady.free_saving)

pinned = quayplan.Config(rules={"pins": [{"vessel": "V03", "position": 40}]})
result = quayplan.solve(week, pinned, initial=plan, steady=True, time_limit=1)
print([change.vessel for change in result.changes], result.why_changed)


import attrs
import quayplan

week = quayplan.generate(vessels=8, scenarios=2, steps=48, cyclic=False)
plan = quayplan.solve(week, iterations=5_000).plan

changed = attrs.evolve(week, rules={"crane_outages": [{"crane": 3, "start": 14, "end": 30}]})
result = quayplan.revise(changed, plan, now=12, before=week, time_limit=1)
for change in result.changes:
    print(change.vessel, [(cause.kind, cause.text) for cause in result.causes[change.vessel]])
assert not quayplan.check(result.instance, result.plan)
