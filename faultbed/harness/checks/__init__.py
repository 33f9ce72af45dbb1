"""Checks of a user's project, which give warnings where its counts may mislead."""
