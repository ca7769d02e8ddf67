"""Rules and optimizers that play the worlds."""
