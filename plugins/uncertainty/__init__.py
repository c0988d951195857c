"""Living with uncertainty: making scenarios, evaluating a plan on fresh ones, and re-planning."""

import lazy_loader

# The stub beside this file lists the names. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
