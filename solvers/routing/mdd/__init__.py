"""All of an agent's routes within a window, and what they prove about a few agents."""
