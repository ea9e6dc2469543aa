"""What every layer leans on, and that knows nothing of path finding."""
