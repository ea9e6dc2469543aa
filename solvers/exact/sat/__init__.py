"""Conflict-driven clause learning. It knows nothing of paths.

The method is that of GRASP (Marques-Silva and Sakallah 1999), with the assumptions of MiniSat (Eén
and Sörensson 2003). It is written here, not taken from a library, because its caller adds
variables and clauses at every other step of the search, from inside a kernel.
"""
