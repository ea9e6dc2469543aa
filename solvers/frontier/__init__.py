"""The complete Pareto frontier of a few agents."""
