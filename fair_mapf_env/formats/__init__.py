"""Reading and writing files: a module for each format, and `read` and `write` to choose one."""
