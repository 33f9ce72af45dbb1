"""Campaigns of testing and imperfect repair: run live, or sampled from a matrix."""
