"""What a program does with a board's folder."""

from quayplan.plugins.running.folder import figures, read_folder
from quayplan.plugins.running.publishing import Published, publish
from quayplan.plugins.running.updating import Update, undo_update, update

__all__ = ["Published", "Update", "figures", "publish", "read_folder", "undo_update", "update"]
