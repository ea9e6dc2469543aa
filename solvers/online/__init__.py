"""Planning in rounds, for agents that are released over time and not known before."""
