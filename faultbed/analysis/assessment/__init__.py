"""Assesses one data set: its trend, its forecast, and every model's answers."""
