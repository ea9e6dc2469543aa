"""Fair-ICTS: a search over step vectors that learns from each one that fails."""
