"""A program and faults that are drawn from the seed, and the truth about their variants."""
