"""File formats, a module for each. `detect` tells them apart, and `write` chooses one."""
