"""Problems in the user's terms, and their reduction to one standard form."""
