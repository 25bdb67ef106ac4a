"""Bridges to dimod and to QAOA, and the relaxation in the user's variables."""
