"""What a search is asked and what it answers, in integer vertices and arrays."""
