"""`python -m epilag`."""

import sys

from epilag.cli import main

sys.exit(main())
