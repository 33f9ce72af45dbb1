"""Searches for faults of the wanted sizes, on the inputs of a usage driver."""
