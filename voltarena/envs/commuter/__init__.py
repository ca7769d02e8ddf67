"""Commuters who choose where and when to charge, and operators who price the stations."""
