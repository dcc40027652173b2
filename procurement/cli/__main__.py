import sys

from procurement.cli.main import main

sys.exit(main())
