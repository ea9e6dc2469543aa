"""Who gets which steps: the best plan for the bids, and the allocation curves around it."""
