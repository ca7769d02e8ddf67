"""The worlds, and the views that show them to learners."""
