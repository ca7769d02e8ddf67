"""The `voltarena` command: argument handling only."""
