"""The fair-mapf command, sweeps and reports."""
