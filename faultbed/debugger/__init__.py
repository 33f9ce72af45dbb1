"""Test-and-repair campaigns with imperfect repair."""
