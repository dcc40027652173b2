#!/usr/bin/env python
"""The same as the `wardplan` command."""

import sys

from procurement.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
