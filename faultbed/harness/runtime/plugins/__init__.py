"""This folder goes on the path of a user's Python, which may be as old as 3.8."""
