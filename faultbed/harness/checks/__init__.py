"""Reasons to distrust the counts of a user's own program, each as a sentence for the user."""
