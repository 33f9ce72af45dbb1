"""The ways of finding a user's tests and of running one: a command, pytest, or JUnit XML."""
