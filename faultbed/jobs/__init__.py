"""A file for each job, from its settings to its result."""
