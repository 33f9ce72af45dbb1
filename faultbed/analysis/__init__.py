"""Failure data and the reliability models fitted to it. It knows nothing of programs."""
