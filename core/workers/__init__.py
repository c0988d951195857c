"""Independent jobs, on local processes or on a cluster.

A `concurrent.futures` pool cannot tell a running job to hand in its best plan, which Ctrl-C needs,
and a local one loses all its jobs when one worker dies.
"""
