"""Proofs that agents without a garage can never arrive, which spare a walk to the horizon."""
