"""`python -m cqnam` is the command `cqnam`."""

import sys

from cqnam._cli import main

sys.exit(main())
