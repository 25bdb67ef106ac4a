"""What the loops may ask of a Gibbs state, and the ways to answer."""
