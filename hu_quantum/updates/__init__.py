"""The loops that update the Hamiltonian."""
