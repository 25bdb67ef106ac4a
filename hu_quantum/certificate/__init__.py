"""Bounds on the SDP value that hold whatever produced the Hamiltonian."""
