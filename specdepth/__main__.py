"""Run the command line as ``python -m specdepth``."""

import sys

from specdepth.cli import main

if __name__ == "__main__":
    sys.exit(main())
