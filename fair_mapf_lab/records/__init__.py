"""What a sweep keeps on disk, and the figures that are worked out from it."""
