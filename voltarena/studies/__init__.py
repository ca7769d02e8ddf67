"""Studies built on the worlds: siting fast chargers, and rerunning the papers' experiments."""
