"""Scores one campaign: the truth at its checkpoints, each estimate there, and its assumptions."""
