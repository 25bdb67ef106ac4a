"""From the relaxation back to spins."""
