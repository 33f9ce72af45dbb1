"""Runs the tests on candidate faults, and chooses the faults to keep."""
