"""Faults and repairs as changes to a source: reading them, and combining any set of them."""
