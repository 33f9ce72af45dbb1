"""Forecasts failures with a network that was trained on simulated histories."""
