"""Statistics of a failure history that need no fitted model."""
