import quayplan
from quayplan.plugins.board import figures, undo_update, update

config = quayplan.read_config("examples/board/terminal.toml")
update("examples/board/north-quay.csv", "plan", config, now="2027-03-14T18:00", time_limit=1)
export = "examples/board/north-quay-2027-03-16T0600.csv"
made = update(export, "plan", now="2027-03-16T06:00", time_limit=1)

print([(news.vessel, news.kind) for news in made.changes.news])
print([(change.vessel, change.why) for change in made.changes.plan])
print(made.result.plan.cost.total, figures("plan").berthed_on_arrival)
print(undo_update("plan"))
