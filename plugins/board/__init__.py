"""The planning board, which `quayplan serve` opens in a browser, and its folder.

request -> guards -> routes -> Board -> an edited instance -> a checked plan -> History -> page
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.plugins.board.folder import Update, figures, undo_update, update
    from quayplan.plugins.board.publishing import Published, publish

__all__ = ["Published", "Update", "figures", "publish", "undo_update", "update"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Each name is imported on first use, since every command imports this package.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "publishing" if name in ("Published", "publish") else "folder"
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)
