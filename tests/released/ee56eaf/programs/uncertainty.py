import quayplan
from quayplan.plugins.uncertainty import evaluate, with_scenarios, write_evaluation

week = quayplan.generate(vessels=8, scenarios=0, steps=48)
week = with_scenarios(week, count=5, delay={"uniform": ["0 h", "4 h"]})
plan = quayplan.solve(week, iterations=20_000).plan

config = quayplan.Config(sections={"scenarios": {"delay": {"uniform": ["0 h", "4 h"]}}})
evaluation = evaluate(week, plan, config, against="nominal", count=10, iterations=500, threads=1)
print(evaluation.difference.total)
write_evaluation(evaluation, "evaluation.json")
