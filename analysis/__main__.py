"""`python -m analysis` is the `isoseismal` command."""

from analysis.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
