"""A planner's table of calls (CSV, TSV, xlsx or a DCSA schedule) as an instance.

    file -> grid of cells -> Table -> PortCall (dates, metres, moves) -> Instance

The layers up to `Table` know nothing of calls; they also read ships' lengths and past arrivals.
This module imports nothing, since `quayplan --help` loads it for the `init` command.
"""
