"""The ways of running a user's project: as whole processes, or as calls inside a driver."""
