"""Calls a user's usage driver on many inputs, and checks that they may share a process."""
