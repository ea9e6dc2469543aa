"""Routing agents within arrival windows: what both exact searches stand on."""
