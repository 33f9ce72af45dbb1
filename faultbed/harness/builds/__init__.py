"""Compiles generated programs, and builds scratch copies of users' projects."""
