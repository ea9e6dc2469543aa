"""Playing a plan in the environment, also when agents are held up."""
