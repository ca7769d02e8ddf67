"""Networks, learned policies and their checkpoints."""
