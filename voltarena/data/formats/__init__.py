"""File formats, each turned into a `RawTable` of text cells."""
