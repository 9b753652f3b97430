"""`python -m expansions.cli` is the `maxplus` command."""

from . import main

if __name__ == "__main__":
    raise SystemExit(main())
