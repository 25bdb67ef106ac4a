"""Reusable Qiskit gates, from table lookups up to the Gibbs state."""
