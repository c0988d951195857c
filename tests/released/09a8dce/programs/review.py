import quayplan
from quayplan.plugins.review import Booking, compare, complete_plan, explain

week = quayplan.generate(vessels=8, scenarios=2, steps=48)
plan = quayplan.solve(week, iterations=5_000).plan

why = explain(week, plan, "V05", iterations=2_000)
print(why)
print([(cause.kind, cause.vessels) for cause in why.waits + why.off_berth + why.late])

bookings = {name: Booking(start=call.start + 1) for name, call in plan.baseline.items()}
own = complete_plan(week, bookings, beside=plan, iterations=2_000)
comparison = compare(week, own.plan, plan, names=("mine", "quayplan"))
print(comparison)
print(own.violations, comparison.saving)
