"""Measures Hoppa's debugging graph, the reliability of every partly repaired variant."""
