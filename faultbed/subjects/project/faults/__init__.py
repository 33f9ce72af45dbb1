"""The ways of giving a project's faults: patches, switches and seeding."""
