"""Learners, their recipes, and sweeps of training runs."""
