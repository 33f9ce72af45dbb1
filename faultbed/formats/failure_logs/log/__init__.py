"""The table as a failure log: what its columns mean, the options, and the ways to read it."""
