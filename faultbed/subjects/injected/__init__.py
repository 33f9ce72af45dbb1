"""A user's correct program, into which faultbed seeds the faults."""
