"""One reader for each kind of file. Each module's `read(source)` returns an `Imported`."""
