"""A file for each format of plans."""
