from .functions import (
    Published as Published,
    Update as Update,
    figures as figures,
    publish as publish,
    read_folder as read_folder,
    undo_update as undo_update,
    update as update,
)
