"""Compiling functions with Numba, for the worlds and for the networks below them."""
