"""Proofs of optimality. `derivation` writes them; the rest checks them, and knows no planner."""
