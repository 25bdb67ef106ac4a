"""``python -m hu_quantum`` is the ``hu-quantum`` command."""

from hu_quantum.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
