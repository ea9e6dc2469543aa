"""Planning a working day, a step at a time. `planner` says how the parts fit together."""
