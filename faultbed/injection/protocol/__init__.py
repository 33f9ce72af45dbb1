"""The terms in which every language describes its source, and the `Language` interface."""
