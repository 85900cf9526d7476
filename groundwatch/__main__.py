import sys

from groundwatch.cli import main

sys.exit(main())
