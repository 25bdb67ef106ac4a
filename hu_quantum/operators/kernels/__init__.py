"""Loops that numba compiles. Importing any of them loads numba."""
