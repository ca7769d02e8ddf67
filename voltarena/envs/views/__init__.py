"""The interfaces that learners use, each written once for all worlds."""
