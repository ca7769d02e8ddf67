"""`python -m voltarena`."""

from voltarena.cli.main import main

if __name__ == "__main__":
    main()
