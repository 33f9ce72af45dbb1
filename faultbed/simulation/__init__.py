"""Rate-based simulation: what the models assume, with no program."""
