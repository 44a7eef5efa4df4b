"""`python -m capriole`."""

from capriole.cli import main

raise SystemExit(main())
