"""Power grids in the formats that are read. `raw` makes a `Feeder` of any of them."""
