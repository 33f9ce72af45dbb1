"""Fits a model to failure data, and says how far the fit can be trusted."""
