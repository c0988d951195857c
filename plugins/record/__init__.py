"""What is known of a terminal, in dates and metres, and the instance that follows from it.

    typed values -> Editor -> edits -> Record -> assembly -> Instance

The board, `update`, `replan`, `slots` and `simulate` all change an instance in this way.
"""
