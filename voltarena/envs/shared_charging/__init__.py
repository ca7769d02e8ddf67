"""Two companies rent chargers for a day and may use each other's (Zhou, Kulcsár and Wu)."""
