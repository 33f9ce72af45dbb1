"""Finds the maximum of a likelihood over a few parameters, or shows that it has none."""
