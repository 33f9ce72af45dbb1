"""Builds programs, and runs them on inputs in child processes."""
