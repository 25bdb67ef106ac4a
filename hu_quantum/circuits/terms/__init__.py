"""A circuit for each kind of operator, and the sum of such terms that the other gates take."""
