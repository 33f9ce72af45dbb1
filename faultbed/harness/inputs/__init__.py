"""A program's inputs, which may be a suite of tests or an endless stream of numbers."""
