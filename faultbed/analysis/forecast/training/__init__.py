"""Trains the forecaster's network on the failure times of campaigns."""
