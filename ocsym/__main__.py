import sys

from ocsym.cli import main

sys.exit(main())
