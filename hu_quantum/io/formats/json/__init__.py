"""Graphs, matrices and models as JSON."""
