"""File formats, each turned into a `Grid` of text cells."""
