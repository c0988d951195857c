import quayplan
from quayplan.plugins.simulation import simulate, write_simulation

week = quayplan.generate(vessels=4, scenarios=0, steps=24)
lived = simulate(week, weeks=2, policies=["robust", "nominal"], iterations=50, threads=1)
print(lived.mean("robust", "hours_waited"), lived.difference("robust", "nominal").share)
write_simulation(lived, "lived.html")
