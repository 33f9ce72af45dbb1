"""General code that knows nothing of reliability: errors, files, progress and settings."""
