"""Working days on the one simulator: agents stay on the map, and take task after task."""
