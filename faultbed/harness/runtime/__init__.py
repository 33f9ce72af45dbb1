"""What runs in the child process. It uses the standard library alone, to start quickly."""
