"""A study's folder: the tables, manifest, data card and summary, written and read back."""
