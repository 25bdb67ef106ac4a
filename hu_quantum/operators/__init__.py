"""Hermitian operators, their sums, and the linear algebra on them."""
