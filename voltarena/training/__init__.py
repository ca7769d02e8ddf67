"""Training, evaluation and benchmark runs."""
