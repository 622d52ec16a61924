"""`python -m chemrx`."""

import sys

from chemrx.cli import main

sys.exit(main())
