"""A planner's table of calls (a file, a data frame or a DCSA schedule), as rows or as an instance.

    file -> grid of cells -> Table -> ExportRow (dates, metres, moves) -> Export, or Instance

The layers up to `Table` know nothing of calls; they also read registers, own plans and histories.
"""

import lazy_loader

# The stub beside this file lists the names. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
