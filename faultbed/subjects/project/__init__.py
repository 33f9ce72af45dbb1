"""A user's project, put together from its faults, its inputs and an executor."""
