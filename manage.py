#!/usr/bin/env python3
"""The `labreview` command, run from a checkout."""

import sys

from labreview.cli import main

if __name__ == "__main__":
    sys.exit(main())
