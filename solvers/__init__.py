"""Planners for fair multi-agent path finding."""
