"""`python -m pyomo_uncertain.cli` is `pyomo-uncertain`."""

import sys

from pyomo_uncertain.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
