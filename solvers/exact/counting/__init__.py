"""Counting and symmetry, which settle depots, doors and shared goals for both exact searches.

Twelve agents bound for one goal can be ordered in millions of ways, and a nogood rules out only a
few. But only one agent a step can pass a vertex, and who gets which step is an assignment problem.
"""
