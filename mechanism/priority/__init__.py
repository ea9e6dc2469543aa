"""The parts of `PriorityMechanism`: its orders, one pass down the line, refunds and tolls."""
