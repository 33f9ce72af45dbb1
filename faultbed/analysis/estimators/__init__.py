"""Estimators that have no likelihood, and so are not among the `models`."""
