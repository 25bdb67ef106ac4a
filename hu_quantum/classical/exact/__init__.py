"""Proofs of optimality by branch and bound."""
