"""``python -m rsrmlib`` is the ``rsrm`` command."""

from rsrmlib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
