"""One agent's route past fixed traffic, by safe intervals, and fleets routed in turn."""
