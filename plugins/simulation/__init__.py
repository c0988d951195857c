"""Lives many weeks under each policy, to show what a way of planning is worth.

input -> weeks (truth and news) -> each policy's updates -> the calls as lived -> figures
"""

import lazy_loader

# The stub beside this file lists the names. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
