"""One-way carsharing with V2G, B2G and battery swapping, after Yang, Correia, Wu and Sun."""
