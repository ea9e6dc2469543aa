"""Allocations, staircases and payments as arrays, under `Mechanism` and `SampledMechanism`."""
