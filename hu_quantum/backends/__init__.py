"""Ways to run circuits: Aer, IBM devices and any Sampler."""
