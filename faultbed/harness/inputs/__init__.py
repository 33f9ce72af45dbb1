"""A program's inputs: suites of tests, streams of numbers, and strategies that choose among them."""
