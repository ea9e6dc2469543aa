"""The fair-mapf command, sweeps and reports.

Nothing is imported here: the command starts in this package, and must not meet a user's own
`solvers.py` or pay for Numba before it has read its arguments.
"""
