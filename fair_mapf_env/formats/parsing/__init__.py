"""From bytes to text, numbers, rows, JSON and YAML, as people save them and within the limits."""
