"""Fair-LNS: an anytime planner for fleets that are too large for an exact search."""
