"""Judges the runs of a user's tests against those of the reference version."""
