"""The child process in which a solver runs, so that a time limit holds and a crash is survived."""
