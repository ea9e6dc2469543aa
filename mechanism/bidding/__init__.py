"""Environments whose episodes are one bid each, and learners for them."""
