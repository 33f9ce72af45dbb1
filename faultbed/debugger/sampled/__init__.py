"""Samples many campaigns at once from a test-by-fault matrix, without running the program."""
