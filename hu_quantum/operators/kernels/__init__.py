"""Loops that numba compiles. Importing any module here but ``threads`` loads numba."""
