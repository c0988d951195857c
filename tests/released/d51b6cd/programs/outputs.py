import quayplan
from quayplan.plugins.formats.report import write_report

instance = quayplan.generate(6, 2, seed=1)
result = quayplan.solve(instance, method="search", iterations=2000)
print(result)  # the printed table
quayplan.write_result(result, "chart.svg")  # any ending above
write_report(result, "week.html", front=None, evaluation=None)
