"""`python -m fair_mapf_lab` is the `fair-mapf` command."""

import sys

from fair_mapf_lab.cli import main

if __name__ == "__main__":
    sys.exit(main())
