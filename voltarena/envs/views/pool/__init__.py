"""Worker processes, and a batch of episodes split among them over shared memory."""
