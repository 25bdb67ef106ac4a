"""What the algorithm would cost at sizes that no simulator reaches."""
