import sys

from labreview.cli import main

sys.exit(main())
