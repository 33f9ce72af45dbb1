"""This folder goes on the path of a user's Python, to find where its modules come from."""
