"""Builds a subject, feeds it inputs in child processes, and tells its failures apart."""
