"""Draws a program and its faults from a seed, and renders them as C or Python."""
