"""Scores models by how well they would have predicted data that they had not yet seen."""
