"""Trains a forecaster on the histories of studies."""
