"""Road files in any format, each turned into a `RawRoads`."""
