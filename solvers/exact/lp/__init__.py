"""Linear programs over variables from 0 to 1. It knows nothing of paths.

It is written here, not taken from a library, because its caller solves one at every node of a
search, from inside a kernel. Nothing rests on its accuracy: a caller must check what it proposes.

SciPy's `linprog` starts afresh each time, at 5 ms for 100 variables, and takes 0.5 s to import.
"""
