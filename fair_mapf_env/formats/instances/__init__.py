"""A file for each format of maps and agents."""
