"""Experiment files, their execution, and result folders."""
