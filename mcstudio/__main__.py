import sys

from mcstudio.cli import main

sys.exit(main())
